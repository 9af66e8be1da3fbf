"""Running as a service: settings, logs, the two roles and their supervisor."""

from stargs.shadowing import check_not_shadowed

check_not_shadowed("broker", "workers")

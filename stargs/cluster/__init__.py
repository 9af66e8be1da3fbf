"""Clearing on workers: a temporary local cluster, or one that is running."""

from stargs.shadowing import check_not_shadowed

check_not_shadowed("broker", "workers")

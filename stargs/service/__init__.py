"""Running as a service: settings, logs, the two roles and their supervisor."""

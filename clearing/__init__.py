"""The auction itself. It knows nothing of Redis, Celery, HTTP or terminals."""

"""The Celery jobs that run a clearing."""

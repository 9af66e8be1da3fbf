"""Clearing on workers: a temporary local cluster, or one that is running."""

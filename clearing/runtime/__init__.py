"""What long work needs from Python: threads, progress and a quiet garbage collector."""

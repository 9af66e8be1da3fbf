"""The clearing benchmark: `python -m benchmarks.clearing --help`."""

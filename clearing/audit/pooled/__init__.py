"""The arithmetic that checks a settlement of pooled bandwidth."""

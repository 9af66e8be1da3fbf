"""The evaluation: generated markets, other methods to compare with, and experiments."""

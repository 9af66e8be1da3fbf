"""From a market to a book."""

"""The `search` placement on antennas. Released, so frozen. docs/search.md describes it."""

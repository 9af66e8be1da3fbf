"""The files that operators have, each recognised by its content."""

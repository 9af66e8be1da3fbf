"""Where satellites are, and when they pass over a site. Nothing here reads a file."""

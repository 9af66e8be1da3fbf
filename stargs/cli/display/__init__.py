"""Where a command's data goes, and what it shows to people."""

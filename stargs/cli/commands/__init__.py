"""The commands. Each only reads its flags, calls the work, and shows the result."""

"""Markets and settlements to and from bytes and files."""

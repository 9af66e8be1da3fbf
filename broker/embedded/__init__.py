"""The Redis-protocol server that comes with the package: Valkey, on a private socket."""

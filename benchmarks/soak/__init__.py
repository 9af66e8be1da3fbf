"""Many clients clear markets while parts of the service are killed, frozen and failed over."""

"""Tables that say how fast links run."""

"""The best plan that a solver finds, and bounds on every plan."""

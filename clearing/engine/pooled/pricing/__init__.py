"""Finding each winner's rival."""

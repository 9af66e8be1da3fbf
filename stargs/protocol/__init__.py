"""What the service and its client say to each other about rounds, and how it is signed."""

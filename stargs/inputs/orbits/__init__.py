"""Element sets, and the passes that they predict."""

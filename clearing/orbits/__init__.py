"""Element sets, pass prediction, and the links that passes give a market."""

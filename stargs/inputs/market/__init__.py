"""The parts of a market, each from its own file or flag."""

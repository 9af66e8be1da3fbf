"""Joining what was read into a market's links and stations."""

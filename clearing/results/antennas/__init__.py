"""The results of a market on antennas."""

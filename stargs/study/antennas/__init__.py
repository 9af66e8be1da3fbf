"""What the auction is compared with on antennas."""

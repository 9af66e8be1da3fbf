"""The simpler methods that the auction is compared with."""

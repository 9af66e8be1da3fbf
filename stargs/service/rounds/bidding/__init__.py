"""Taking bids: checking them at the door, storing them, and signing for them."""

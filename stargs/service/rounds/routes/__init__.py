"""The routes under /v1 for bidders, rounds and bids."""

"""Open rounds: bidders hand in sealed bids, and each sees its own result. See docs/rounds.md."""

"""How fast a round takes bids, and that overlapping rounds sell no time twice."""

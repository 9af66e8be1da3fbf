"""From a round that has closed, through an ordinary clearing, to each bidder's result."""

"""Files that describe stations: where they stand, what they sell, and the hills around them."""

"""What the auction is compared with where a station is a pool of bandwidth."""

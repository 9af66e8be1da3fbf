"""Bidders, rounds and their bids in Redis. The scripts in lua/rounds/ list the keys they own."""

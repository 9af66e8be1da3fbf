"""What a market and a settlement are: their fields, limits, rules and digest."""

"""What is not for sale: outages, and what earlier rounds sold."""

"""Whole markets and settlements: reading them within bounds, and working on them."""

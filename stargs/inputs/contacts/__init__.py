"""Passes from the contact reports of other tools."""

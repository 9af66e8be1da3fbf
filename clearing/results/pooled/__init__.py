"""The results of a market of pooled bandwidth."""

"""Paths between stops, folded into travel-time functions."""

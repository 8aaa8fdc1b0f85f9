"""Paths between positions on the roads of a prepared city, and their times."""

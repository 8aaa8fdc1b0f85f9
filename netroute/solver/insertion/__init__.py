"""Finds the cheapest place for a stop or a pair, and puts it there."""

"""Finds addresses in a map, with no service and no network."""

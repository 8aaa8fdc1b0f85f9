"""Edits to the roads. They change the map's source, from which the roads are built again."""

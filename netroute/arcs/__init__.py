"""Virtual arcs: the paths between stops, and their travel times over the day."""

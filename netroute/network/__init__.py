"""From OpenStreetMap data to a road network in flat arrays."""

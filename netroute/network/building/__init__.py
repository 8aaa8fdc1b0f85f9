"""From OpenStreetMap's ways and relations to edges and turns."""

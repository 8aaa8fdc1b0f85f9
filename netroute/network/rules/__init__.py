"""What OpenStreetMap's tags mean for a delivery vehicle."""

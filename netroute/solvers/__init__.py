"""Route search over numbered stops, vehicles and travel-time functions."""

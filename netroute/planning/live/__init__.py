"""Re-planning while the vehicles are on the road."""

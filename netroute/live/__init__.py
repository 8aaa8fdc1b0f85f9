"""Re-planning while vehicles are on the road: from what has happened to a new plan."""

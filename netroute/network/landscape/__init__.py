"""What lies beside the roads: water, parks and railways."""

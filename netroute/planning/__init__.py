"""From a solution to a plan with real times."""

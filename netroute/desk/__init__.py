"""The desk: a plan's map in the browser, on which the plan can be changed."""

"""The day in seconds and load units: orders, vehicles and windows. No files and no kernels."""

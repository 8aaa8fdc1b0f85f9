"""The kernels that find one path between two places."""

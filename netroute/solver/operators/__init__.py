"""The ways to change a solution: insert, remove, exchange, and build with ants."""

"""Benchmark instance files. Place 0 is the depot."""

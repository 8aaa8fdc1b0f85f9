"""Shortest and least-regret paths on any graph. Nothing here knows of stops or traffic."""

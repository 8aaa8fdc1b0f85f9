"""The graph of turns, and what driving along it costs."""

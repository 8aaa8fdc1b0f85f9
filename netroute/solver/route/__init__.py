"""One route: its times, its load and its cost."""

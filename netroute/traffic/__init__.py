"""Speeds over the day, from a queueing model."""

"""Fits the traffic model to measurements."""

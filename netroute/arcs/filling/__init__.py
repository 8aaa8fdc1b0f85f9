"""Fills arc tables from sweeps over the prepared city."""

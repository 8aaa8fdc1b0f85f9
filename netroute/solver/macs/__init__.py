"""MACS-TDVRPTW: the methods `macs`, and `macs-classic`, which is its ants alone."""

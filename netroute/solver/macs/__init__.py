"""MACS-TDVRPTW: `macs-classic` uses only ants, and `macs` adds ruin-and-recreate steps."""

"""Positions: GPS fixes, coordinate systems, and the matching of surveyed points to electrodes."""

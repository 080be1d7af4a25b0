"""Induced polarisation (IP) on resistivity lines: its values, flags, errors and section."""

"""Induced polarisation (IP) on resistivity lines: its flags, errors, section and check."""

"""Fitting a resistivity section to the readings of a line."""

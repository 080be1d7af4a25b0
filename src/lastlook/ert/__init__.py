"""Resistivity lines: the survey, its forward model and inversion, and the checks."""

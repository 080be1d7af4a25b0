"""Resistivity soundings: the forward model, the shifts between dipoles, checks and spreads."""

"""Transient electromagnetic soundings: systems, the forward model, stacking and checks."""

"""Resistivity surveys as their instruments write them, one module to a format."""

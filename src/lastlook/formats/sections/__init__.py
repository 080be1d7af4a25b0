"""Sections that other programs made, as tables or as pictures, to set a focus on."""

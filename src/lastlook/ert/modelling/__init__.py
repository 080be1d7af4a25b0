"""The 2.5-D finite-element model of a surface line, and its inversion."""

"""What the soundings share: layered models, their inversion, and the result of a check."""

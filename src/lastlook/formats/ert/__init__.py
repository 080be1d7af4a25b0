"""Files of resistivity surveys."""

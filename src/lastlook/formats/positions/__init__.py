"""Files of surveyed positions, and maps."""

"""Files that list the quadrupoles to measure."""

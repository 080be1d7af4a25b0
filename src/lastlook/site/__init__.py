"""A site as a whole: its lines and soundings on one map, their crossings, and what is left."""

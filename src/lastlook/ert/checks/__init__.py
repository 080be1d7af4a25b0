"""Evidence that needs no model: each reading alone, and repeats and reciprocals."""

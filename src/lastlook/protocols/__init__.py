"""What to measure: protocols, the standard arrays, and how readings share an injection."""

"""Results and plots as text for a terminal."""

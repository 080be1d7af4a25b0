"""The terminal app. Screens read a field day's state, and hand all work to worker threads."""

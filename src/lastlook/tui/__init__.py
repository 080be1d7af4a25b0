"""The terminal app. Screens read the sessions' state, and hand all work to worker threads."""

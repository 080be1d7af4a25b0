"""The registry of methods, and the options of a check."""

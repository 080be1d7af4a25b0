"""Doubtful readings and faults, and the few further readings that would decide them."""

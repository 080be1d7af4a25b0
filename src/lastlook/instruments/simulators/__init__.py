"""Simulated instruments. They are reached through a port, as hardware is."""

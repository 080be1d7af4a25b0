"""Drivers know the commands of an instrument. ``instruments.registry`` lists them."""

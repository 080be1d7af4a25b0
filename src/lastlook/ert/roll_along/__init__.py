"""A spread of cables that moves along its line."""

"""The robust Gauss-Newton solver that every method shares. It contains no physics."""

"""The robust Gauss-Newton solver that every method shares. It knows no physics."""

"""The 2.5-D finite-element forward model and its sensitivities."""

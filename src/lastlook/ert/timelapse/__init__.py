"""Time-lapse: the change of the ground between surveys of one line."""

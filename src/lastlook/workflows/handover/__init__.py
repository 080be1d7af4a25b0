"""The hand-over: one folder with all that the office needs from a job."""

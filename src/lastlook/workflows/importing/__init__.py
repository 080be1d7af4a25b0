"""Copying data files into a job."""

"""Reviewing a checked line: the columns of its readings, filters on them, and histograms."""

"""Finds the causes of bad readings by testing hypotheses about electrodes and cables."""

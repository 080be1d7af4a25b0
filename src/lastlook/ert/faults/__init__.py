"""The cause: hypotheses about electrodes and cables, tested against the model."""

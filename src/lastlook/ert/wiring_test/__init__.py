"""The wiring test: a short sequence that proves the order of the electrodes before a survey."""

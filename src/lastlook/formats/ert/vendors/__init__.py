"""The exports of resistivity meters, one module for each."""

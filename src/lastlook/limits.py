"""Sizes beyond which input is refused before anything is allocated for it."""

MOST_BYTES = 200_000_000
MOST_ELECTRODES = 5_000
MOST_READINGS = 1_000_000
MOST_SOUNDINGS = 10_000
MOST_GATES = 1_000
"""The largest number of gates or readings in one sounding."""
MOST_CHANNELS, MOST_SAMPLES = 500, 8_000_000
"""The limits for one seismic file."""
MOST_LINES = 2 * MOST_READINGS + 100_000
"""Room for a blank line after every reading, and for headers."""
LONGEST_LINE = 100_000
MOST_UNPACKED_BYTES, MOST_MEMBERS = 50_000_000, 5_000
"""The limits for a zip archive, such as a workbook or a KMZ file."""
MOST_CELLS, MOST_SHEETS = 2_000_000, 1_000
"""The limits for a workbook. A sheet counts from A1 to its last filled row and column."""

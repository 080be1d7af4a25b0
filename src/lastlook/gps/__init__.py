"""Where things are: fixes, coordinate systems, and matching surveyed points to electrodes."""

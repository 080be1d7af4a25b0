"""The check of a line's IP. Unlike ``ip``, it needs the faults that were found on the line."""

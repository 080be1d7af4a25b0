"""Files in and out: text is decoded once, and each format has one module."""

"""Decoding text, tables, numbers and XML, for every reader."""

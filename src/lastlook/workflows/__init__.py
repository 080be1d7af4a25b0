"""The commands that take files and give results or other files."""

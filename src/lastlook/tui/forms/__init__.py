"""The forms in which users type settings, by subject."""

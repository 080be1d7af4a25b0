"""The state of the app, without Textual."""

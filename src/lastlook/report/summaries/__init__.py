"""The facts of each kind of result in words, for the terminal and the HTML page."""

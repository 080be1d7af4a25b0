"""Users' text, made safe to show."""


def printable(text: str) -> str:
    """Replace the control characters in a file's text, which a terminal would obey."""
    return "".join(character if character.isprintable() else "\ufffd" for character in text)

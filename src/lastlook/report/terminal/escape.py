"""Users' text, made safe to show."""


def printable(text: str) -> str:
    """Text from a file, without the control characters that a terminal would obey."""
    return "".join(character if character.isprintable() else "\ufffd" for character in text)

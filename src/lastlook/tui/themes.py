"""A dark theme, and a light one for sunlight. All colours are among a terminal's 256."""

from textual.theme import Theme


def _theme(name: str, foreground: str, background: str, *colours: str) -> Theme:
    panel, accent, good, suspect, bad = colours
    return Theme(
        name=name,
        dark=name == "dark",
        primary=accent,
        accent=accent,
        foreground=foreground,
        background=background,
        surface=background,
        panel=panel,
        success=good,
        warning=suspect,
        error=bad,
        variables={
            "block-cursor-background": accent,
            "block-cursor-foreground": background,
            "block-cursor-blurred-background": panel,
            "block-cursor-blurred-foreground": foreground,
            "footer-background": panel,
            "footer-key-foreground": accent,
            "footer-description-foreground": foreground,
            "button-color-foreground": background,
        },
    )


THEMES = (
    _theme("dark", "#e4e4e4", "#121212", "#303030", "#5fafff", "#5fd75f", "#ffaf00", "#ff5f5f"),
    _theme("sunlight", "#000000", "#ffffff", "#e4e4e4", "#0000af", "#005f00", "#875f00", "#af0000"),
)

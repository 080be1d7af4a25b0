"""A dark theme, and a light one for sunlight. All colours are among a terminal's 256."""

from textual.theme import Theme


def _theme(name: str, ink: str, paper: str, panel: str, accent: str, *status: str) -> Theme:
    good, suspect, bad = status
    return Theme(
        name=name,
        dark=name == "dark",
        primary=accent,
        accent=accent,
        foreground=ink,
        background=paper,
        surface=paper,
        panel=panel,
        success=good,
        warning=suspect,
        error=bad,
        variables={
            "block-cursor-background": accent,
            "block-cursor-foreground": paper,
            "block-cursor-blurred-background": panel,
            "block-cursor-blurred-foreground": ink,
            "footer-background": panel,
            "footer-key-foreground": accent,
            "footer-description-foreground": ink,
            "button-color-foreground": paper,
        },
    )


THEMES = (
    _theme("dark", "#e4e4e4", "#121212", "#303030", "#5fafff", "#5fd75f", "#ffaf00", "#ff5f5f"),
    _theme("sunlight", "#000000", "#ffffff", "#e4e4e4", "#0000af", "#005f00", "#875f00", "#af0000"),
)

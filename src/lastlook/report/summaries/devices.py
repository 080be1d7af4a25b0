"""Profiles in words."""

from collections.abc import Sequence

from lastlook.instruments.profile import VERIFIED, Profile, format_setting
from lastlook.verdict import Check


def describe_profile(profile: Profile) -> dict[str, object]:
    """Return the known fields of a profile as a dictionary."""
    return profile.model_dump(exclude_none=True)


def abilities(profile: Profile) -> str:
    """List what lastlook can do with the instrument."""
    return ", ".join(profile.can) or "no link"


def profile_facts(profile: Profile) -> list[tuple[str, str]]:
    """Return labelled lines on what is known of an instrument, with their sources."""
    facts = [("Can", abilities(profile)), ("Verified", VERIFIED[profile.verified])]
    for name in ("link", "channels", "transmitter", "receiver", "timing"):
        figures = table.model_dump(exclude_none=True) if (table := getattr(profile, name)) else {}
        source = figures.pop("source", "")
        text = ", ".join(f"{key.replace('_', ' ')} {_shown(key, x)}" for key, x in figures.items())
        if name == "link" and profile.network:
            facts.append(("Link", profile.network))
        elif text or name != "receiver":
            facts.append((name.title(), f"{text}. Source: {source}" if text else "not known"))
    facts += [("Defaults", str(profile.defaults)), ("Sequences", profile.sequence_format or "")]
    return [(label, text) for label, text in (*facts, ("Notes", profile.notes)) if text]


def _shown(key: str, value: float | str) -> str:
    return value if isinstance(value, str) else format_setting(key.rpartition("_")[2], value)


def contact_rows(checks: Sequence[Check], advice: Sequence[str]) -> list[tuple[str, str]]:
    """Return the checks and the advice of a first contact, each with a label."""
    labels = {"passed": "ok", "failed": "FAILED", "not-run": "not run"}
    rows = [(labels[check.status], f"{check.name}: {check.detail}") for check in checks]
    return rows + [("try", text) for text in advice]

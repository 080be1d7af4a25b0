"""Profiles in words."""

from lastlook.instruments.profile import VERIFIED, Profile, amount


def describe_profile(profile: Profile) -> dict[str, object]:
    return profile.model_dump(exclude_none=True)


def abilities(profile: Profile) -> str:
    return ", ".join(profile.can) or "no link"


def profile_facts(profile: Profile) -> list[tuple[str, str]]:
    """Labelled lines: what is known, and from where."""
    facts = [("Can", abilities(profile)), ("Verified", VERIFIED[profile.verified])]
    for name in ("link", "channels", "transmitter", "receiver", "timing"):
        figures = table.model_dump(exclude_none=True) if (table := getattr(profile, name)) else {}
        source = figures.pop("source", "")
        words = ", ".join(f"{key.replace('_', ' ')} {_shown(key, x)}" for key, x in figures.items())
        if name == "link" and profile.is_networked:
            facts.append(("Link", "MQTT"))
        elif words or name != "receiver":
            facts.append((name.title(), f"{words}. Source: {source}" if words else "not known"))
    facts += [("Defaults", str(profile.defaults)), ("Sequences", profile.sequence_format or "")]
    return [(label, words) for label, words in (*facts, ("Notes", profile.notes)) if words]


def _shown(key: str, value: float | str) -> str:
    return value if isinstance(value, str) else amount(key.rpartition("_")[2], value)

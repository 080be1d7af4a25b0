"""The columns of a typed table of a resistivity line, with their headings in eight languages."""

# ruff: noqa: RUF001

from collections.abc import Set

from lastlook.ert.survey import ROLES
from lastlook.formats.ert.build_survey import TERMINALS, X_COLUMNS
from lastlook.formats.tables import quantities, units
from lastlook.formats.tables.headings import Quantity, TableKind

_ELECTRODE = "(?:el(?:ec)?|el[ei][ckt]?trod[eoa]|ηλεκτροδιο)?"
_NUMBER = "(?:n[or]|num(?:ber|ero)?|id)?"
_AXES = {
    "x": "(?:x|east(?:ing)?|pos(?:i[tcz]i?on|icao|izione|isi)?|θεση)",
    "y": "(?:y|north(?:ing)?)",
    "z": "(?:z|elev(?:ation)?|height)",
}
_GREEK = {"a": "α", "b": "β", "m": "μ", "n": "ν"}
"""The letters that look like A, B, M and N in capitals."""
_SCATTER = "std?(?:dev)? sd dev(?:iation)? stack(?:ing)?(?:err(?:or)?|dev)"
IP_UNITS = units.Dimension(
    (
        units.Unit("mV/V", 1.0, "mv/?v"),
        units.Unit("mV/V", 10.0, "%"),
        units.Unit("msec", 1.0, "ms|msec"),
        units.Unit("mrad", 1.0, "mrad"),
        units.Unit("deg", 1.0, "deg|°"),
    )
)


def _terminal(role: str) -> str:
    return f"{_ELECTRODE}(?:{role}|{TERMINALS[role]}|{_GREEK[role]})"


def _number(role: str) -> Quantity:
    spellings = f"{_NUMBER}{_terminal(role)} {_terminal(role)}{_NUMBER}"
    return Quantity(role, f"electrode {role.upper()}", spellings, units.NUMBER)


def _position(axis: str, role: str) -> Quantity:
    """Return a coordinate. A plain "A (m)" is one too, as its unit shows."""
    word, terminal = _AXES[axis], _terminal(role)
    spellings = f"{word}{terminal} {terminal}{word}{'?' if axis == 'x' else ''}"
    return Quantity(axis + role, f"{axis} of {role.upper()}", spellings, units.LENGTH)


def _fits(names: Set[str]) -> bool:
    return set(ROLES) <= names or set(X_COLUMNS) <= names


LINE = TableKind(
    "a resistivity line",
    (
        *map(_number, ROLES),
        *(_position(axis, role) for axis in _AXES for role in ROLES),
        quantities.RESISTANCE,
        quantities.RESISTIVITY,
        quantities.RESISTIVITY_BY_UNIT,
        quantities.VOLTAGE,
        quantities.CURRENT,
        quantities.FACTOR,
        quantities.ERROR,
        Quantity("stacking", "stacking error", _SCATTER, units.FRACTION),
        Quantity(
            "deviation", "error", f"{quantities.ERROR.spellings} {_SCATTER}", units.RESISTANCE
        ),
        quantities.SELF_POTENTIAL,
        Quantity(
            "ip",
            "IP",
            "ip chargeability cargabilidade? chargeabilite aufladbarkeit caricabilita"
            " chargeabilitas φορτιστικοτητα",
            IP_UNITS,
        ),
        Quantity("line", "line", "line linea linha ligne linie lintasan γραμμη p(?:ro|er)fil[eo]?"),
        Quantity("sounding", "sounding", "sounding ves sev sondeo sondage"),
        quantities.NOTES,
    ),
    _fits,
    "a,b,m,n,v:mV,i:mA or xa:ft,xb:ft,xm:ft,xn:ft,rho",
)

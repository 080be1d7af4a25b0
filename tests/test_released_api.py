"""Every name and argument of the latest release still exists.

A line of released-api.txt holds a name and its arguments. "=" marks an optional argument, and those
after "*" are given by keyword.
"""

import inspect
from pathlib import Path

import lastlook

RELEASED = Path(__file__).with_name("released-api.txt").read_text("utf-8").splitlines()


def breaks(name, arguments):
    """Return whether a program that uses this name with these arguments would now fail."""
    owner, _, attribute = name.partition(".")
    item = getattr(lastlook, owner, None)
    if attribute in getattr(item, "__dataclass_fields__", ()):
        return False
    if item is None or (attribute and not hasattr(item, attribute)):
        return True
    if not arguments:
        return False
    signature = inspect.signature(getattr(item, attribute) if attribute else item)
    names = [argument.rstrip("=") for argument in arguments]
    count = names.index("*") if "*" in names else len(names)
    try:
        signature.bind(**{each: None for each in arguments if each.isidentifier()})
        bound = signature.bind(*names[:count], **{each: each for each in names[count + 1 :]})
    except TypeError:
        return True
    return any(key != value for key, value in bound.arguments.items() if isinstance(value, str))


def test_every_released_name_takes_its_released_arguments():
    rows = [line.split() for line in RELEASED]
    assert [name for name, *arguments in rows if breaks(name, arguments)] == []


def test_a_lost_name_and_a_changed_order_of_arguments_are_noticed():
    assert breaks("Survey.gone", [])
    assert breaks("Fault", ["electrodes", "kind", "advice"])
    assert not breaks("Fault", ["kind", "electrodes", "advice"])

"""Every public function and class has a docstring that names each of its arguments."""

import inspect
import re
from enum import Enum

import pytest

import lastlook


def written_docstring(item):
    """Return the docstring, unless it is the signature that ``dataclass`` puts in its place."""
    text = item.__doc__ or ""
    return "" if text.startswith(f"{item.__name__}(") else text


def arguments(item):
    """Return the names of the public arguments of a function, or of a class's constructor."""
    if inspect.isclass(item):
        if issubclass(item, Enum) or not inspect.isfunction(item.__init__):
            return []
        item = item.__init__
    names = inspect.signature(item).parameters
    return [name for name in names if name != "self" and not name.startswith("_")]


def undocumented(item):
    """Return the arguments that have no Google-style entry, and are not named as code."""
    text = written_docstring(item)
    return [
        name
        for name in arguments(item)
        if not re.search(rf"^\s+\**{name}( \(.*\))?: \S|``{name}``", text, re.MULTILINE)
    ]


@pytest.mark.parametrize("name", lastlook.__all__)
def test_a_public_name_has_a_docstring_that_names_each_argument(name):
    item = getattr(lastlook, name)
    assert written_docstring(item).strip()
    assert undocumented(item) == []


def test_an_argument_that_is_only_a_word_in_a_sentence_is_not_documented():
    def example(depth, spacing, *paths, line=None):
        """Check a line at this ``depth``.

        Args:
            *paths: The files, whatever their spacing.
        """

    assert undocumented(example) == ["spacing", "line"]

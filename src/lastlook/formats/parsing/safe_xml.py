"""Parsing XML safely, for every reader. Entities are never expanded, and nothing is fetched."""

import re
from collections.abc import Iterator
from xml.etree import ElementTree

from lastlook.formats.parsing.text import Text

Element = ElementTree.Element


def parse_xml(text: Text) -> Element:
    """Return the root element, with the namespace removed from every tag."""
    content = "\n".join(text.lines).lstrip()
    if "<!DOCTYPE" in content:
        raise text.error("a DOCTYPE can define entities, which are not read; remove it")
    try:
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", content))
    except ElementTree.ParseError as error:
        raise text.error(f"damaged XML: {error}", error.position[0]) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def texts(element: Element, tag: str) -> Iterator[str]:
    """Return the text of each element with this tag, at any depth."""
    return ((each.text or "").strip() for each in element.iter(tag))

"""Parsing the XML of GraphML and GEXF. It declares its own encoding, so the parser gets bytes."""

from __future__ import annotations

import codecs
from unicodedata import normalize
from xml.etree.ElementTree import Element, ParseError, XMLParser, fromstring
from xml.parsers.expat import errors

from cholla.graphs.limits import require_depth
from cholla.runtime.errors import InputError

_ADVICE = 'save it as UTF-8, with encoding="UTF-8" in its first line'


def markup_of(data: bytes) -> str:
    """Return a document's ASCII characters, in which its tags can be found before it is parsed."""
    return data.replace(b"\0", b"").decode("ascii", "ignore")


def _parsed(data: bytes) -> Element:
    # An editor that saves as UTF-8 adds the mark, and leaves the old declaration standing.
    parser = XMLParser(encoding="utf-8" if data.startswith(codecs.BOM_UTF8) else None)
    try:
        return fromstring(data.lstrip(), parser)
    except ParseError as error:
        may_be_encoding = errors.messages[error.code] in (
            errors.XML_ERROR_INVALID_TOKEN,
            errors.XML_ERROR_INCORRECT_ENCODING,
            errors.XML_ERROR_UNKNOWN_ENCODING,
        )
        advice = f"; if its encoding is the cause, {_ADVICE}" if may_be_encoding else ""
        raise InputError(f"not valid XML: {error}{advice}") from None
    except (LookupError, ValueError) as error:
        raise InputError(f"its encoding cannot be read ({error}); {_ADVICE}") from None


def tree_of(data: bytes) -> Element:
    """Return a document's root, with accents composed as in every other format."""
    if "<!ENTITY" in markup_of(data):
        raise InputError("it declares XML entities, which can expand without limit")
    root = _parsed(data)
    level, depth = [root], 0
    while level:
        level, depth = [child for element in level for child in element], depth + 1
        require_depth(depth)
    for element in () if data.isascii() else root.iter():
        element.text = element.text and normalize("NFC", element.text)
        for name, value in element.items():
            element.set(name, normalize("NFC", value))
    return root

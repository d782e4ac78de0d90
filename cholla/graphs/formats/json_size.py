"""Checking JSON against the size limits before it is parsed.

Parsed JSON takes twenty times the memory of its text. So the text is reduced to a *skeleton*: its
brackets and commas, and a marker for each key of a list of nodes or links. A running sum over the
brackets gives the depth of nesting, and the commas directly inside a list give its length.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain

from cholla.graphs.limits import require_depth, require_few_names, require_size

_NODES, _LINKS = 1, 2  # control characters, which JSON does not allow, stand for the keys
_KEY = re.compile(rb'"(?:(nodes)|links|edges)"(?=\s*+:\s*+[\[{])')
_OTHERS = bytes(set(range(256)) - {*b'"[]{},', _NODES, _LINKS})
_STEPS = bytes(1 if byte in b"[{" else 255 if byte in b"]}" else 0 for byte in range(256))
_NAME = r'\s*+"?+((?<=")[^"]*+|[0-9]++)"?+\s*+(?=[],}])'
_END = re.compile(rf'"(?:source|target|from|to)"\s*+:{_NAME}')
_PAIR = re.compile(rf"\[{_NAME},{_NAME}")
_PIECE = 2**20


def _ends(text: str) -> Iterator[str]:
    """Yield the names at the ends of the links.

    A few are missed where the text is cut in chunks.
    """
    pattern = _END if '"source"' in text or '"from"' in text else _PAIR
    pieces = (pattern.findall(text, at, at + _PIECE) for at in range(0, len(text), _PIECE))
    found = chain.from_iterable(pieces)
    return found if pattern is _END else chain.from_iterable(found)


def _skeleton(text: str) -> bytes:
    """Return the brackets, commas and keys of lists that stand outside strings."""
    import numpy as np

    data = text.encode(errors="replace")
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    data = _KEY.sub(lambda key: bytes([_NODES if key[1] else _LINKS]), data)
    marks = np.frombuffer(data.translate(None, _OTHERS), np.uint8)
    quotes = marks == ord('"')
    return bytes(marks[~(np.logical_xor.accumulate(quotes) | quotes)].tobytes())


def require_modest(text: str) -> None:
    """Refuse JSON that is nested too deeply, or that has too many nodes or links."""
    import numpy as np

    skeleton = _skeleton(text)
    if skeleton.startswith(b"["):
        skeleton = bytes([_LINKS]) + skeleton
    marks = np.frombuffer(skeleton, np.uint8)
    # A byte is enough, since the depth passes its limit before it overflows.
    depths = np.cumsum(np.frombuffer(skeleton.translate(_STEPS), np.int8), dtype=np.int8)
    require_depth(int(depths.max(initial=0)))
    # The lists stand at the top, or in a wrapper or two.
    for key in np.flatnonzero(((marks <= _LINKS) & (depths <= 3))[:-1])[:8]:
        inside = slice(key + 1, key + 1 + int(np.argmax(depths[key + 1 :] <= depths[key])))
        commas = (marks[inside] == ord(",")) & (depths[inside] == depths[key] + 1)
        items = int(np.count_nonzero(commas)) + 1
        require_size(*((items, 0) if marks[key] == _NODES else (0, items)))
        if marks[key] == _LINKS and _NODES not in skeleton:
            require_few_names(_ends(text), 2 * items)

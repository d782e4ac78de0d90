"""Giving a protocol's modules a `min`, `max` and `type` that know stand-ins, for one derivation.

On anything else these act as the built-in ones do, so another thread notices nothing.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from cholla.checking.layered.ranges import for_ranges
from cholla.checking.layered.standins import TrueType
from cholla.runtime.model.outside import Outside, codes_in
from cholla.runtime.model.protocol import Protocol
from cholla.runtime.model.reach import Reach

_SUBSTITUTES = {"min": for_ranges(min), "max": for_ranges(max), "type": TrueType}
_ONE_AT_A_TIME = threading.RLock()


@contextmanager
def substituted(protocol: Protocol[object], reach: Reach) -> Iterator[None]:
    """Afterwards the protocol's caches and containers hold no stand-in."""
    with _ONE_AT_A_TIME:
        outside, added = Outside(protocol), []
        try:
            for function in reach.functions:
                names = {name for code in codes_in(function.__code__) for name in code.co_names}
                for name in names & (_SUBSTITUTES.keys() - function.__globals__.keys()):
                    added.append((function.__globals__, name))
                    function.__globals__[name] = _SUBSTITUTES[name]
            with outside.as_at_first():
                yield
        finally:
            for space, name in added:
                space.pop(name, None)
            reach.clear_caches()

"""Local specifications, which are built from a predicate on one process's view.

`everywhere` and `exactly_one` make a protocol's `legitimate` from such a predicate. Both reduce to
a sum: each view contributes a *share*, and the configuration is legitimate if the shares add up to
0 or to 1 respectively. A move changes only the shares of the mover and its neighbours, so the sum
is cheap to keep up to date, and an engine can tabulate the predicate by view.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from operator import index
from types import MethodType
from typing import Any

import attrs

from cholla.runtime.errors import InputError, counted
from cholla.runtime.model.network import Network
from cholla.runtime.model.parts import granting
from cholla.runtime.model.protocol import Violation
from cholla.runtime.model.view import View, view_of

Predicate = Callable[[Any, View[Any]], int]
Legitimate = Callable[..., bool | Violation]


@attrs.frozen
class Local:
    """A configuration is legitimate if the `share`s of all its views add up to `wanted`."""

    predicate: Predicate
    wanted: int

    def share(self, count: int) -> int:
        """Return what a view adds to the sum: its count, or for `everywhere` 1 if it fails."""
        return count if self.wanted else not count


def counted_by(predicate: Predicate, protocol: Any, view: View[Any]) -> int:
    """Call a predicate on a view, and return its answer as a count."""
    answer = predicate(protocol, view.for_the_protocol() if view.wiring else view)
    if answer is True or answer is False:
        return int(answer)
    if hasattr(answer, "item"):
        answer = answer.item()
    if not isinstance(answer, int) or answer < 0:
        raise InputError(f"{name_of(predicate)} returned {answer!r}; it must return True or False")
    return index(answer)


def name_of(function: object) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def local_of(protocol: object) -> Local | None:
    """Return the protocol's specification as a `Local`, or None if it is not local.

    A wrapper around a local specification is not local, though it may have copied its attributes.
    """
    method = getattr(protocol, "legitimate", None)
    function, local = getattr(method, "local", (None, None))
    is_ours = isinstance(method, MethodType) and method.__self__ is protocol
    return local if is_ours and getattr(method, "__func__", None) is function else None


def _as_legitimate(local: Local) -> Legitimate:
    name = name_of(local.predicate)
    what = "its condition" if name in ("legitimate", "<lambda>") else f"`{name}`"

    def legitimate(protocol: Any, network: Network, config: Mapping[int, Any]) -> bool | Violation:
        shares, grant = {}, granting(protocol)
        for v, others in network.neighbours.items():
            heard, constants = {u: config[u] for u in others}, grant and grant(network, v)
            view = view_of(protocol, network, v, config[v], heard, constants)
            if share := local.share(counted_by(local.predicate, protocol, view)):
                shares[v] = share
        if (total := sum(shares.values())) == local.wanted:
            return True
        where = network.listing(shares)
        if not local.wanted:
            return Violation(f"{what} fails at {where}", list(shares))
        times = f"{counted(total, 'time')}, at {where}" if total else "nowhere"
        return Violation(f"{what} holds {times}, and not exactly once", list(shares))

    vars(legitimate).update(local=(legitimate, local), __wrapped__=local.predicate)
    return legitimate


def everywhere(predicate: Predicate) -> Legitimate:
    """Make `legitimate` of a method that takes a view: it must hold at every process."""
    return _as_legitimate(Local(predicate, wanted=0))


def exactly_one(predicate: Predicate) -> Legitimate:
    """Make `legitimate` of a method that takes a view: it must hold at exactly one process.

    The method may also return a number, where a process can hold several privileges.
    """
    return _as_legitimate(Local(predicate, wanted=1))

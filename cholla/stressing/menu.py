"""Which kinds of fault a search draws: all that fit, or those that were chosen by name."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

import attrs

from cholla.faults.kinds import Kind, kind_named
from cholla.faults.kinds.links import Hold, Loss, Partition, Release
from cholla.faults.kinds.own import kinds_for
from cholla.faults.kinds.processes import Crash
from cholla.runtime.errors import InputError, listing, unknown
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.properties import properties_of
from cholla.runtime.model.records import Record
from cholla.runtime.model.timing import has_timers
from cholla.scenarios.protocol_source import ProtocolSource, load_protocol

FaultKinds = Iterable[str] | str | None
"""Names, also as one text with commas. None leaves the choice to the protocol."""


@attrs.frozen
class Menu:
    """The kinds to draw from, by name.

    Attributes:
        is_chosen: Whether the user or the protocol has named them. Each is then as likely as any
            other, and may also change a graph that is given.
        has_ghosts: Whether the protocol has ghost registers, which are cleared when a fault ends.
    """

    names: tuple[str, ...]
    is_chosen: bool
    has_ghosts: bool

    @classmethod
    def of(cls, source: ProtocolSource, fault_kinds: FaultKinds = None) -> Menu:
        """Return the kinds that are given; or else the protocol's `fault_kinds`, or else all."""
        protocol = load_protocol(source)
        known = kinds_for(properties_of(protocol))
        ghosts = hasattr(protocol, "registers") and bool(Record(protocol.registers).ghosts)
        if fault_kinds is not None:
            return cls(_chosen("fault_kinds", fault_kinds, known), True, ghosts)
        if protocol.fault_kinds is not None:
            where = f"{type(protocol).__name__}.fault_kinds"
            return cls(_chosen(where, protocol.fault_kinds, known), True, ghosts)
        kinds = [kind for kind in map(kind_named, known) if kind.weight]
        # Timers rest on a bound on delays, and a search that broke it would raise false alarms.
        names = (kind.name for kind in kinds if not (kind.takes_long and has_timers(protocol)))
        return cls(tuple(names), False, ghosts)

    @property
    def lasting(self) -> list[Kind]:
        """The kinds of which a fault may be drawn that lasts for good."""
        every = (Crash.name, Loss.name, Partition.name)
        return [kind_named(name) for name in every if name in self.names or not self.is_chosen]

    @property
    def kinds(self) -> list[Kind]:
        return list(map(kind_named, self.names))

    def under(self, daemon: Daemon) -> list[Kind]:
        kinds = (kind for kind in self.kinds if not kind.obstacle_under(daemon, None))
        may_end = not (self.has_ghosts and daemon.overlaps)
        return [kind for kind in kinds if may_end or not kind.pauses]

    def daemons_among(self, daemons: Sequence[Daemon]) -> list[Daemon]:
        """Return the daemons under which some of the kinds can land."""
        if usable := [daemon for daemon in daemons if self.under(daemon)]:
            return usable
        names = listing(dict.fromkeys(daemon.name for daemon in daemons))
        raise InputError(f"these faults ({listing(self.names)}) need the async daemon, not {names}")


def _chosen(where: str, given: FaultKinds, known: Collection[str]) -> tuple[str, ...]:
    """Return the names in the order of `known`, so that theirs does not alter the search."""
    if isinstance(given, str):
        given = [name.strip() for name in given.split(",") if name.strip()]
    if not (isinstance(given, Iterable) and (names := list(given))):
        raise InputError(
            f"{where} must name one or more kinds, such as corrupt, not {given!r}; "
            "for no faults, set max_faults to 0"
        )
    for name in names:
        if name not in known:
            raise InputError(f"{where}: {unknown('fault kind', name, known)}")
        if name == Release.name and Hold.name not in names:
            raise InputError(f"{where}: choose hold, and not release; a drawn hold ends by itself")
    return tuple(name for name in known if name in names and name != Release.name)

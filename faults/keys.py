"""The keys of a `[[fault]]` table, which all kinds share. `Fault` explains and checks them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from cholla.runtime.errors import InputError
from cholla.runtime.model.domains import MarkedId
from cholla.runtime.model.interleaving import Entry
from cholla.runtime.model.records import Record

_SELECTORS = ("count", "fraction", "vertices", "around", "victims", "edges", "links")
BY_STATE = ("enabled", "moved", "output")
"""The values of `victims` that depend on the run. `count` or `fraction` may choose among those."""
MOVE_KEYS = ("vertex", "register", "action")
TRIGGER_KEYS = ("after", *MOVE_KEYS, "steps")
RATE_KEYS = ("rate", "until")
UNITS = ("move", "round", "step", "silence")
"""What a fault's moment can be counted in."""


def _names(value: Any) -> Any:
    if isinstance(value, set | frozenset):
        return tuple(sorted(map(str, value)))
    return tuple(map(str, value)) if isinstance(value, list | tuple | range) else value


def _pairs(value: Any) -> Any:
    if value is None:
        return None
    pairs = tuple(map(_names, value)) if isinstance(value, list | tuple) else ()
    if not pairs or not all(isinstance(p, tuple) and len(set(p)) == len(p) == 2 for p in pairs):
        raise InputError(f'edges must be a list of pairs such as [["a", "b"]], not {value!r}')
    return pairs


def _links(value: Any) -> Any:
    """Convert links to pairs of sender and receiver. Each may also be a table of from and to."""
    if value is None:
        return None
    try:
        return _pairs([(x["from"], x["to"]) if isinstance(x, Mapping) else x for x in value])
    except (InputError, KeyError, TypeError):
        shape = '[{ from = "a", to = "b" }]'
        raise InputError(f"links must be a list such as {shape}, not {value!r}") from None


def _by_name(values: Any) -> Any:
    """Convert whole registers to a table of them. They hold identifiers, and not names."""
    if not attrs.has(type(values)):
        return values
    return attrs.asdict(Record(type(values)).with_identifiers_as(MarkedId, values), recurse=False)


def as_tuple(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


@attrs.frozen(repr=False)
class FaultKeys:
    """A fault's data, as the kinds read it."""

    kind: str
    at: str | Mapping[str, Any] = attrs.field(default="silence", kw_only=True)
    times: int = attrs.field(default=1, kw_only=True)
    every: int | None = attrs.field(default=None, kw_only=True)
    or_silence: bool | None = attrs.field(default=None, kw_only=True)

    count: int | None = attrs.field(default=None, kw_only=True)
    fraction: float | None = attrs.field(default=None, kw_only=True)
    vertices: Sequence[Any] | None = attrs.field(default=None, kw_only=True, converter=_names)
    around: Any = attrs.field(default=None, kw_only=True, converter=attrs.converters.optional(str))
    radius: int | None = attrs.field(default=None, kw_only=True)
    victims: str | None = attrs.field(default=None, kw_only=True)

    registers: Sequence[str] | None = attrs.field(default=None, kw_only=True, converter=_names)
    draw: str | None = attrs.field(default=None, kw_only=True)
    values: Mapping[str, Any] | None = attrs.field(default=None, kw_only=True, converter=_by_name)
    duration: int | None = attrs.field(default=None, kw_only=True)
    rate: float | None = attrs.field(default=None, kw_only=True)
    lag: int | None = attrs.field(default=None, kw_only=True)
    speed: float | None = attrs.field(default=None, kw_only=True)
    age: int | None = attrs.field(default=None, kw_only=True)
    keep: Sequence[str] | None = attrs.field(default=None, kw_only=True, converter=_names)

    edges: Sequence[Sequence[Any]] | None = attrs.field(
        default=None, kw_only=True, converter=_pairs
    )
    links: Sequence[Any] | None = attrs.field(default=None, kw_only=True, converter=_links)
    unreserved: bool | None = attrs.field(default=None, kw_only=True)
    interleaving: Sequence[Entry] = attrs.field(default=(), kw_only=True, converter=as_tuple)

    @property
    def selectors(self) -> list[str]:
        """Those of its keys that choose the victims."""
        return [key for key in _SELECTORS if getattr(self, key) is not None]

    @property
    def is_triggered(self) -> bool:
        """Whether its moment is a certain move, or follows another fault."""
        return isinstance(self.at, Mapping) and not self.at.keys().isdisjoint(TRIGGER_KEYS)

    @property
    def is_random(self) -> bool:
        """Whether the victims, or the change of the graph, are left to the seed."""
        return not (self.edges or self.vertices or self.around or self.victims)

    @property
    def follows_a_step(self) -> bool:
        """Whether the steps after which it lands are known before the run."""
        return self.comes_at_a_rate or (isinstance(self.at, Mapping) and "step" in self.at)

    @property
    def comes_at_a_rate(self) -> bool:
        return isinstance(self.at, Mapping) and not self.at.keys().isdisjoint(RATE_KEYS)

    @property
    def repeats(self) -> bool:
        """Whether it may land more than once."""
        return self.times > 1 or self.comes_at_a_rate

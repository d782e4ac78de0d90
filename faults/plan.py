"""A fault as the user describes it: what, whom and when."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from cholla.runtime.errors import InputError, listing, unknown, whole_number
from cholla.runtime.model.interleaving import Entry, require_interleaving

KINDS: dict[str, tuple[str, ...]] = {
    "corrupt": ("registers", "draw"),
    "set": ("values",),
    "reset": (),
    "pause": ("duration",),
    "crash": ("duration", "draw"),
    "hold": ("duration",),
    "release": (),
    "delay": ("rate", "lag", "duration"),
    "loss": ("rate", "duration"),
    "duplicate": ("rate", "lag", "duration"),
    "reorder": ("rate", "lag", "duration"),
    "partition": ("duration",),
    "corrupt-messages": ("rate", "registers", "draw", "duration"),
    "corrupt-copies": ("registers", "draw"),
    "corrupt-timers": (),
    "byzantine": ("registers", "draw", "duration"),
    "remove-edge": ("edges",),
    "add-edge": ("edges",),
    "leave": (),
    "join": ("edges", "unreserved"),
}
"""Each kind, and the keys that belong to it."""

TOPOLOGY_KINDS = ("remove-edge", "add-edge", "leave", "join")
MESSAGE_KINDS = ("delay", "loss", "duplicate", "reorder", "corrupt-messages")
LINK_KINDS = (*MESSAGE_KINDS, "partition", "corrupt-copies", "corrupt-timers")
"""These make links unreliable, so that processes must repeat their updates."""
HOLD_KINDS = ("hold", "release")

_NAMING_LINKS = (*MESSAGE_KINDS, "partition", "corrupt-copies", *HOLD_KINDS)
KINDS |= {kind: (*KINDS[kind], "links", "edges") for kind in _NAMING_LINKS}
# Nothing can stabilize under a fault of the last five kinds that never ends.
_REQUIRED = {
    "set": "values",
    "pause": "duration",
    "crash": "duration",
    "partition": "duration",
    "corrupt-messages": "duration",
    "byzantine": "duration",
}
_SELECTORS = ("count", "fraction", "vertices", "around", "victims", "edges", "links")
BY_STATE = ("enabled", "moved", "output")
"""The values of `victims` that depend on the run. `count` or `fraction` may choose among those."""
MOVE_KEYS = ("vertex", "register", "action")
_TRIGGER_KEYS = ("after", *MOVE_KEYS, "steps")
_SOME = (["count"], ["fraction"])
DRAWS = ("uniform", "small", "wild", "nearby")
UNITS = ("move", "round", "step", "silence")
"""What a fault's moment can be counted in."""
LONGEST_DURATION = 1_000_000
_LATEST_STEP = 100_000_000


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
    """A link is `{ from = "a", to = "b" }`, or the pair of its sender and its receiver."""
    if value is None:
        return None
    try:
        return _pairs([(x["from"], x["to"]) if isinstance(x, Mapping) else x for x in value])
    except (InputError, KeyError, TypeError):
        shape = '[{ from = "a", to = "b" }]'
        raise InputError(f"links must be a list such as {shape}, not {value!r}") from None


def as_tuple(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


def _one_of(key: str, value: object, options: Sequence[str]) -> None:
    if value is not None and value not in options:
        raise unknown(key, value, options)


def _share(key: str, value: object) -> None:
    if value is not None and not (type(value) in (int, float) and 0 < value <= 1):  # type: ignore[operator]
        raise InputError(f"{key} must be a number above 0 and at most 1, not {value!r}")


def _check_trigger(at: Mapping[str, Any]) -> None:
    for key, value in at.items():
        if key in UNITS:
            raise InputError(f"at.{key} stands alone; to wait for some steps more, use at.steps")
        _one_of("key of at", key, _TRIGGER_KEYS)
        if key in ("after", "steps"):
            whole_number(f"at.{key}", value, 1 if key == "after" else 0, LONGEST_DURATION)
        elif key != "vertex" and not isinstance(value, str):
            raise InputError(f"at.{key} must be a name, not {value!r}")
    if at.keys() == {"steps"}:
        raise InputError("at.steps counts from a move or from another fault; did you mean step?")


@attrs.frozen(repr=False)
class Fault:
    """One entry of a fault plan. The fields are the keys of a scenario's `[[fault]]` table."""

    kind: str
    at: str | Mapping[str, Any] = attrs.field(default="silence", kw_only=True)
    times: int = attrs.field(default=1, kw_only=True)
    every: int | None = attrs.field(default=None, kw_only=True)

    count: int | None = attrs.field(default=None, kw_only=True)
    fraction: float | None = attrs.field(default=None, kw_only=True)
    vertices: Sequence[Any] | None = attrs.field(default=None, kw_only=True, converter=_names)
    around: Any = attrs.field(default=None, kw_only=True, converter=attrs.converters.optional(str))
    radius: int | None = attrs.field(default=None, kw_only=True)
    victims: str | None = attrs.field(default=None, kw_only=True)

    registers: Sequence[str] | None = attrs.field(default=None, kw_only=True, converter=_names)
    draw: str | None = attrs.field(default=None, kw_only=True)
    values: Mapping[str, Any] | None = attrs.field(default=None, kw_only=True)
    duration: int | None = attrs.field(default=None, kw_only=True)
    rate: float | None = attrs.field(default=None, kw_only=True)
    lag: int | None = attrs.field(default=None, kw_only=True)

    edges: Sequence[Sequence[Any]] | None = attrs.field(
        default=None, kw_only=True, converter=_pairs
    )
    links: Sequence[Any] | None = attrs.field(default=None, kw_only=True, converter=_links)
    unreserved: bool | None = attrs.field(default=None, kw_only=True)
    interleaving: Sequence[Entry] = attrs.field(default=(), kw_only=True, converter=as_tuple)

    @property
    def on_links(self) -> bool:
        return self.kind in LINK_KINDS or self.kind in HOLD_KINDS

    @property
    def is_triggered(self) -> bool:
        """Whether its moment is a certain move, or follows another fault."""
        return isinstance(self.at, Mapping) and not self.at.keys().isdisjoint(_TRIGGER_KEYS)

    @property
    def is_random(self) -> bool:
        return not (self.edges or self.vertices or self.around or self.victims)

    @property
    def hits_everyone(self) -> bool:
        """A fault on messages does so unless it chooses."""
        chooses = any(getattr(self, key) is not None for key in _SELECTORS)
        return self.victims == "everyone" or (self.kind in MESSAGE_KINDS and not chooses)

    @property
    def is_part_of_start(self) -> bool:
        is_first = self.at in ("start", {"move": 0}, {"step": 0})
        is_blind = self.victims not in BY_STATE
        return is_first and is_blind and self.kind in ("corrupt", "set", "reset")

    @property
    def follows_a_step(self) -> bool:
        return isinstance(self.at, Mapping) and "step" in self.at

    def __attrs_post_init__(self) -> None:
        self._check_what()
        self._check_whom()
        self._check_when()

    def _check_what(self) -> None:
        if not isinstance(self.kind, str) or self.kind not in KINDS:
            raise unknown("fault kind", self.kind, KINDS)
        for key in sorted({key for keys in KINDS.values() for key in keys}):
            if getattr(self, key) is not None and key not in KINDS[self.kind]:
                owners = listing(kind for kind, keys in KINDS.items() if key in keys)
                raise InputError(f"{key} does not apply to {self.kind}; it belongs to {owners}")
        required = _REQUIRED.get(self.kind)
        if required and getattr(self, required) is None:
            raise InputError(f"a {self.kind} fault needs {required}")
        _one_of("draw", self.draw, DRAWS)
        if self.duration is not None:
            whole_number("duration", self.duration, 1, LONGEST_DURATION)
        if self.lag is not None:
            whole_number("lag", self.lag, 1, 10_000)
        _share("rate", self.rate)
        if self.values is not None and not (isinstance(self.values, Mapping) and self.values):
            raise InputError(f"values must be a table such as {{ dist = 0 }}, not {self.values!r}")

    def _check_whom(self) -> None:
        given = [key for key in _SELECTORS if getattr(self, key) is not None]
        if len(given) > 1 and not (self.victims in BY_STATE and given[:-1] in _SOME):
            raise InputError(f"{' and '.join(given)} each choose the victims; give only one")
        if self.kind in HOLD_KINDS and given not in (["edges"], ["links"]):
            raise InputError(f"a {self.kind} fault needs links, or edges for both directions")
        if self.kind == "leave" and self.victims in BY_STATE:
            raise InputError(f'a leave fault cannot take victims = "{self.victims}"')
        if self.unreserved and not (self.follows_a_step and self.times == 1):
            raise InputError("unreserved goes with a join that lands once, at a step")
        if (
            self.kind in TOPOLOGY_KINDS
            and self.kind != "leave"
            and given not in ([], ["edges"], ["count"])
        ):
            raise InputError(f"a {self.kind} fault takes edges or count, not {given[0]}")
        for key in ("vertices", "registers"):
            names = getattr(self, key)
            if names is not None and not (isinstance(names, tuple) and names):
                raise InputError(f"{key} must be a list of one or more names, not {names!r}")
        if self.count is not None:
            whole_number("count", self.count, 1)
        _share("fraction", self.fraction)
        _one_of("victims", self.victims, ("leader", "everyone", *BY_STATE))
        if self.radius is not None:
            whole_number("radius", self.radius, 0)
            if self.around is None:
                raise InputError("radius needs around, the vertex at the centre")

    def _check_when(self) -> None:
        if isinstance(self.at, str):
            _one_of("moment", self.at, ("start", "midway", "silence"))
        elif isinstance(self.at, Mapping) and self.is_triggered:
            _check_trigger(self.at)
        elif isinstance(self.at, Mapping) and len(self.at) == 1:
            ((unit, count),) = self.at.items()
            _one_of("moment", unit, (*UNITS, *_TRIGGER_KEYS))
            is_listed = unit == "step" and isinstance(count, list | tuple)
            # A run waits for such a step even in silence, so it must not lie too far ahead.
            most = _LATEST_STEP if unit == "step" else None
            for each in count if is_listed else [count]:
                whole_number(f"at.{unit}", each, 1 if unit == "silence" else 0, most)
            if is_listed and self.every is not None:
                raise InputError("every does not go with a list of steps")
            if is_listed and whole_number("times", self.times, 1) < len(count):
                object.__setattr__(self, "times", len(count))
        else:
            raise InputError(
                f'at must be {{ move = M }}, {{ round = R }}, {{ step = S }} or "silence", '
                f"not {self.at!r}"
            )
        require_interleaving(self.interleaving)
        whole_number("times", self.times, 1, 10_000)
        if self.every is not None:
            whole_number("every", self.every, 1)
            if isinstance(self.at, Mapping) and not self.at.keys().isdisjoint(MOVE_KEYS):
                raise InputError("every does not go with a move: times takes each move that fits")
            if self.times == 1:
                raise InputError("every needs times, the number of times that the fault lands")

    def to_data(self) -> dict[str, Any]:
        """Return the fault as a scenario file has it."""
        return {
            field.name: value
            for field in attrs.fields(Fault)
            if (value := getattr(self, field.name)) != field.default or field.name == "at"
        }

    def __repr__(self) -> str:
        return f"Fault({', '.join(f'{key}={value!r}' for key, value in self.to_data().items())})"


def corrupt_twice(count: int) -> tuple[Fault, ...]:
    """Return the plan behind `--corrupt`."""
    if not whole_number("corrupt", count, 0):
        return ()
    return tuple(Fault("corrupt", at=at, count=count) for at in ("midway", "silence"))

"""A fault as the user describes it: what, whom and when."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from cholla.runtime.errors import InputError, listing, unknown, whole_number
from cholla.runtime.model.domains import MarkedId
from cholla.runtime.model.interleaving import Entry, require_interleaving
from cholla.runtime.model.records import Record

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
# The key that a kind must have. Five need a duration, as nothing can stabilize while they last.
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
_RANDOM_SELECTORS = (["count"], ["fraction"])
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


def _require_one_of(key: str, value: object, options: Sequence[str]) -> None:
    if value is not None and value not in options:
        raise unknown(key, value, options)


def _require_share(key: str, value: object) -> None:
    if value is not None and not (type(value) in (int, float) and 0 < value <= 1):  # type: ignore[operator]
        raise InputError(f"{key} must be a number above 0 and at most 1, not {value!r}")


def _check_trigger(at: Mapping[str, Any]) -> None:
    for key, value in at.items():
        if key in UNITS:
            raise InputError(f"at.{key} stands alone; to wait for some steps more, use at.steps")
        _require_one_of("key of at", key, _TRIGGER_KEYS)
        if key in ("after", "steps"):
            whole_number(f"at.{key}", value, 1 if key == "after" else 0, LONGEST_DURATION)
        elif key != "vertex" and not isinstance(value, str):
            raise InputError(f"at.{key} must be a name, not {value!r}")
    if at.keys() == {"steps"}:
        raise InputError("at.steps counts from a move or from another fault; did you mean step?")


@attrs.frozen(repr=False)
class Fault:
    """A fault to inject: what happens, to whom, and when.

    For example, `Fault("corrupt", count=3, at={"move": 200})` gives three random processes random
    registers after move 200. The fields are the keys of a scenario's `[[fault]]` table, and
    docs/scenarios.md says which kinds take which.

    The victims are chosen by one of `count`, `fraction`, `vertices`, `around`, `victims`, `edges`
    and `links`. By default a fault hits one random process, a fault on messages hits all, and a
    partition cuts off half.

    Attributes:
        kind: On processes: "corrupt", "set", "reset", "pause", "crash" or "byzantine". On the
            graph: "remove-edge", "add-edge", "leave" or "join". On links, under the `async` daemon:
            "hold", "release", "delay", "loss", "duplicate", "reorder", "partition",
            "corrupt-messages", "corrupt-copies" or "corrupt-timers".
        at: When it lands. "silence" is the next time that the run stabilizes, so that several such
            faults land one silence apart. "start" is before the first move, and "midway" is after
            half as many moves as there were enabled processes at the start. A table counts:
            `{"move": 200}`, or likewise "round", "step" or "silence". A table may instead wait for
            an earlier fault by its number ("after"), then for a move ("vertex", "register",
            "action"), and then for some more "steps".
        times, every: How often it lands, and how far apart, in the unit of `at`.
        count, fraction: Hit so many processes, or this share of them, at random.
        vertices: Hit these vertices.
        around, radius: Hit all within `radius` of this vertex. The default radius is 1.
        victims: Hit the "leader" or "everyone"; or those that are "enabled", that "moved" in the
            latest step, or that are in the "output" set. `count` or `fraction` may choose among the
            last three.
        registers: The registers to corrupt; by default, all.
        draw: How corrupt values are drawn: "uniform", "small", "wild" (also outside the domain) or
            "nearby" (one small change).
        values: For "set", the value to write to each named register; or whole registers, as a
            live run's `configuration` has them.
        duration: For how many steps the fault lasts.
        rate: The share of messages that it hits; by default 0.3.
        lag: The most ticks by which it delays a message; by default 40.
        edges: Pairs of vertices: the edges to add or remove, or whose two links to hit.
        links: The links to hit in one direction only, as pairs of sender and receiver.
        unreserved: Marks a join whose newcomers get their identifiers only when it lands. A live
            run sets this.
        interleaving: Choices that steer the steps after it lands, as in a `Scenario`.

    Raises:
        InputError: If a key does not fit the kind, or a value is out of range.
    """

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
    values: Mapping[str, Any] | None = attrs.field(default=None, kw_only=True, converter=_by_name)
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
        """Whether the fault acts on links, and so needs the `async` daemon."""
        return self.kind in LINK_KINDS or self.kind in HOLD_KINDS

    @property
    def is_triggered(self) -> bool:
        """Whether its moment is a certain move, or follows another fault."""
        return isinstance(self.at, Mapping) and not self.at.keys().isdisjoint(_TRIGGER_KEYS)

    @property
    def is_random(self) -> bool:
        """Whether the victims, or the change of the graph, are left to the seed."""
        return not (self.edges or self.vertices or self.around or self.victims)

    @property
    def hits_everyone(self) -> bool:
        """Whether all are victims, which for a fault on messages is the default."""
        chooses = any(getattr(self, key) is not None for key in _SELECTORS)
        return self.victims == "everyone" or (self.kind in MESSAGE_KINDS and not chooses)

    @property
    def is_part_of_start(self) -> bool:
        """Whether the fault only changes registers before the first move, like another start."""
        is_first = self.at in ("start", {"move": 0}, {"step": 0})
        ignores_state = self.victims not in BY_STATE
        return is_first and ignores_state and self.kind in ("corrupt", "set", "reset")

    @property
    def follows_a_step(self) -> bool:
        """Whether the fault's moment is given as the number of a step, or a list of such."""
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
        _require_one_of("draw", self.draw, DRAWS)
        if self.duration is not None:
            whole_number("duration", self.duration, 1, LONGEST_DURATION)
        if self.lag is not None:
            whole_number("lag", self.lag, 1, 10_000)
        _require_share("rate", self.rate)
        if self.values is not None and not (isinstance(self.values, Mapping) and self.values):
            raise InputError(f"values must be a table such as {{ dist = 0 }}, not {self.values!r}")

    def _check_whom(self) -> None:
        given = [key for key in _SELECTORS if getattr(self, key) is not None]
        if len(given) > 1 and not (self.victims in BY_STATE and given[:-1] in _RANDOM_SELECTORS):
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
        _require_share("fraction", self.fraction)
        _require_one_of("victims", self.victims, ("leader", "everyone", *BY_STATE))
        if self.radius is not None:
            whole_number("radius", self.radius, 0)
            if self.around is None:
                raise InputError("radius needs around, the vertex at the centre")

    def _check_when(self) -> None:
        if isinstance(self.at, str):
            _require_one_of("moment", self.at, ("start", "midway", "silence"))
        elif isinstance(self.at, Mapping) and self.is_triggered:
            _check_trigger(self.at)
        elif isinstance(self.at, Mapping) and len(self.at) == 1:
            ((unit, count),) = self.at.items()
            _require_one_of("moment", unit, (*UNITS, *_TRIGGER_KEYS))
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

    def _repr_pretty_(self, printer: Any, is_cycle: bool) -> None:
        """Without this, Hypothesis prints every field of an attrs class, defaults and all."""
        printer.text(repr(self))

    def __repr__(self) -> str:
        return f"Fault({', '.join(f'{key}={value!r}' for key, value in self.to_data().items())})"


def corrupt_twice(count: int) -> tuple[Fault, ...]:
    """Return the plan for `--corrupt`: hit `count` processes midway, and again at silence."""
    if not whole_number("corrupt", count, 0):
        return ()
    return tuple(Fault("corrupt", at=at, count=count) for at in ("midway", "silence"))

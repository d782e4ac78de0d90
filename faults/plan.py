"""A fault as the user describes it: what, whom and when."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from cholla.faults.keys import BY_STATE, MOVE_KEYS, RATE_KEYS, TRIGGER_KEYS, UNITS, FaultKeys
from cholla.faults.kinds import KINDS, kind_of
from cholla.faults.kinds.own import could_be_own
from cholla.faults.strikes import steps_at_its_rate
from cholla.runtime.errors import InputError, listing, unknown, whole_number
from cholla.runtime.model.interleaving import require_interleaving

_RANDOM_SELECTORS = (["count"], ["fraction"])
DRAWS = ("uniform", "small", "wild", "nearby")
LONGEST_DURATION = 1_000_000
_LATEST_STEP = 100_000_000
_MOST_LANDINGS = 1_000_000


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
        _require_one_of("key of at", key, TRIGGER_KEYS)
        if key in ("after", "steps"):
            whole_number(f"at.{key}", value, 1 if key == "after" else 0, LONGEST_DURATION)
        elif key != "vertex" and not isinstance(value, str):
            raise InputError(f"at.{key} must be a name, not {value!r}")
    if at.keys() == {"steps"}:
        raise InputError("at.steps counts from a move or from another fault; did you mean step?")


def _check_rate(at: Mapping[str, Any]) -> None:
    if at.keys() != set(RATE_KEYS) or at["rate"] is None:
        raise InputError(
            f"a fault at a rate needs at = {{ rate = 0.01, until = STEP }}, not {dict(at)!r}"
        )
    _require_share("at.rate", at["rate"])
    expected = at["rate"] * whole_number("at.until", at["until"], 1, _LATEST_STEP)
    if expected > _MOST_LANDINGS:
        raise InputError(
            f"at that rate it would land about {expected:,.0f} times; "
            f"the most is {_MOST_LANDINGS:,}"
        )


@attrs.frozen(repr=False)
class Fault(FaultKeys):
    """A fault to inject: what happens, to whom, and when.

    For example, `Fault("corrupt", count=3, at={"move": 200})` gives three random processes random
    registers after move 200. The fields are the keys of a scenario's `[[fault]]` table, and
    docs/scenarios.md says which kinds take which.

    The victims are chosen by one of `count`, `fraction`, `vertices`, `around`, `victims`, `edges`
    and `links`. By default a fault hits one random process, a fault on messages hits all, and a
    partition cuts off half.

    Attributes:
        kind: On processes: "corrupt", "set", "reset", "rollback", "pause", "crash", "byzantine" or
            "skew"; or the name of a `@cholla.fault` method of the protocol. On the graph:
            "remove-edge", "add-edge", "leave" or "join". On links, under the `async` daemon:
            "hold", "release", "delay", "loss", "duplicate", "reorder", "partition",
            "corrupt-messages", "corrupt-copies" or "corrupt-timers".
        at: When it lands. "silence" is the next time that the run stabilizes, so that several such
            faults land one silence apart. "start" is before the first move, and "midway" is after
            half as many moves as there were enabled processes at the start. A table counts:
            `{"move": 200}`, or likewise "round", "step" or "silence". A table may instead wait for
            an earlier fault by its number ("after"), then for a move ("vertex", "register",
            "action"), and then for some more "steps". With `{"rate": 0.01, "until": 500}` it lands
            after each of the first 500 steps with that probability.
        or_silence: If the run is about to end in silence before that move or round, it lands then.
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
        duration: For how many steps the fault lasts. One of your own strikes again after each move.
            Without it, a "crash", a "skew" and a fault on messages last for good.
        speed: For "skew", how fast the victims' clocks run, such as 1.2.
        age: For "rollback", by how many steps the registers go back.
        keep: For "crash", the registers that survive the restart.
        rate: The share of messages that it hits; by default 0.3.
        lag: The most ticks by which it delays a message; by default 40.
        edges: Pairs of vertices: the edges to add or remove, or whose two links to hit.
        links: The links to hit in one direction only, as pairs of sender and receiver.
        unreserved: Marks a join whose newcomers get their identifiers only when it lands. A live
            run sets this.
        interleaving: Choices that steer the steps after it lands, as in a `Scenario`.

    Raises:
        InputError: If a key does not fit the kind, or a value is out of range. A kind that
            could be the name of a method is looked up only when the protocol is known.
    """

    def __attrs_post_init__(self) -> None:
        self._check_what()
        self._check_whom()
        self._check_when()

    def _check_what(self) -> None:
        is_built_in = isinstance(self.kind, str) and self.kind in KINDS
        if not (is_built_in or could_be_own(self.kind)):
            raise unknown("fault kind", self.kind, KINDS)
        for key in sorted({key for kind in KINDS.values() for key in kind.keys}):
            if getattr(self, key) is not None and key not in kind_of(self).keys:
                if not is_built_in:
                    stray = unknown("fault kind", self.kind, KINDS)
                    raise InputError(f"{stray} (a fault of your own takes no {key})")
                owners = listing(name for name, kind in KINDS.items() if key in kind.keys)
                raise InputError(f"{key} does not apply to {self.kind}; it belongs to {owners}")
        required = kind_of(self).required
        if required and getattr(self, required) is None:
            raise InputError(f"a {self.kind} fault needs {required}")
        _require_one_of("draw", self.draw, DRAWS)
        if self.duration is not None:
            whole_number("duration", self.duration, 1, LONGEST_DURATION)
        if self.age is not None:
            whole_number("age", self.age, 1, LONGEST_DURATION)
        if self.lag is not None:
            whole_number("lag", self.lag, 1, 10_000)
        _require_share("rate", self.rate)
        speed = 1 if self.speed is None else self.speed
        if not (type(speed) in (int, float) and 0.01 <= speed <= 100):
            raise InputError(f"speed must be a number from 0.01 to 100, such as 1.2, not {speed!r}")
        if self.values is not None and not (isinstance(self.values, Mapping) and self.values):
            raise InputError(f"values must be a table such as {{ dist = 0 }}, not {self.values!r}")

    def _check_whom(self) -> None:
        given = self.selectors
        if len(given) > 1 and not (self.victims in BY_STATE and given[:-1] in _RANDOM_SELECTORS):
            raise InputError(f"{' and '.join(given)} each choose the victims; give only one")
        kind_of(self).check(self)
        for key in ("vertices", "registers", "keep"):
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
        elif isinstance(self.at, Mapping) and self.comes_at_a_rate:
            _check_rate(self.at)
            if self.times != 1 or self.every is not None:
                raise InputError("a rate says how often the fault lands, so drop times and every")
        elif isinstance(self.at, Mapping) and self.is_triggered:
            _check_trigger(self.at)
        elif isinstance(self.at, Mapping) and len(self.at) == 1:
            ((unit, count),) = self.at.items()
            _require_one_of("moment", unit, (*UNITS, *TRIGGER_KEYS, *RATE_KEYS))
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
        whole_number("times", self.times, 1, 2 * _MOST_LANDINGS)  # A rate may overshoot.
        if self.or_silence is not None:
            is_counted = isinstance(self.at, Mapping) and self.at.keys() <= {"move", "round"}
            if not (type(self.or_silence) is bool and is_counted and self.times == 1):
                raise InputError("or_silence = true goes with one landing, at a move or a round")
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


def joins_in(faults: Sequence[Fault], seed: int) -> list[Fault]:
    """Return the joins of a plan. One that comes at a rate gets the steps that the seed draws."""
    return [
        attrs.evolve(fault, at={"step": steps_at_its_rate(fault, number, seed)})
        if fault.comes_at_a_rate
        else fault
        for number, fault in enumerate(faults, 1)
        if kind_of(fault).brings_processes
    ]

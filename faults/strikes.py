"""Strikes: when each landing of a fault is due, and what came of it.

`planned` expands a plan of faults into one `Strike` for each landing. The injector fills a strike
in when it lands, and `Recovery` does at the next silence. After the run,
`Strike.report` gives the user's view of it.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from cholla.faults.keys import FaultKeys
from cholla.faults.report import FaultReport
from cholla.runtime.errors import counted
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.disturbances import Disturbance, Filter
from cholla.runtime.model.network import Change, Network
from cholla.runtime.monitor.own_measures import Span


class Moment(NamedTuple):
    """The moves and rounds that have been completed, and the virtual time."""

    move: int
    round: int
    time: int


@attrs.define(eq=False)
class Strike:
    """One landing of a fault.

    Attributes:
        number: Its fault's place in the plan, from 1.
        unit, count: It is due when `count` moves, rounds, steps or silences have passed.
        step: The step after which it landed.
        is_late: Whether steps went by between its moment and its landing.
        over: When it landed; if it lasts, when it ended. Recovery counts from then.
        present: How many processes there were when it landed.
        asked: How many victims, or changes of the graph, it asked for.
        span: Has the protocol's own measures, from its landing to the next silence.
        memory: Whatever its kind must keep from its landing to its end.
        measured: Its figures so far. `report` completes them.
    """

    fault: FaultKeys
    number: int
    dice: Dice
    unit: str
    count: float
    landed: bool = False
    step: int = 0
    is_late: bool = False
    over: Moment = Moment(0, 0, 0)  # noqa: RUF009
    present: int = 0
    asked: int = 0
    victims: Sequence[int] = ()
    changed: bool = False
    lasting: Disturbance | None = None
    change: Change | None = None
    span: Span | None = None
    memory: Any = None
    measured: FaultReport = attrs.Factory(
        lambda self: FaultReport(kind=self.fault.kind, number=self.number, at=""), takes_self=True
    )

    def note(self, **figures: Any) -> None:
        """Record figures, given under their names in `FaultReport`."""
        self.measured = attrs.evolve(self.measured, **figures)

    def ended(self) -> None:
        """Let go of what it needed only while it lasted, which can be as large as the graph."""
        assert self.lasting
        self.lasting.victims, self.memory = frozenset(), None
        if isinstance(self.lasting, Filter):
            self.note(messages_hit=self.lasting.hits)
            self.lasting = Disturbance(self.fault.kind, frozenset(), 0, hits=self.lasting.hits)

    def report(self, network: Network) -> FaultReport:
        """Return what has been measured so far, together with when it was due and whom it hit."""
        nodes, change = network.nodes, self.change
        edges = (
            tuple((nodes[a], nodes[b]) for a, b in change.cut + change.added) if change else None
        )
        hits = self.lasting.hits if isinstance(self.lasting, Filter) else self.measured.messages_hit
        return attrs.evolve(
            self.measured,
            at=self.moment,
            landed=self.landed,
            victims=_names(network, self.victims),
            edges=edges,
            measures=self.span.figures if self.span else {},
            hit_everyone=not change and 0 < len(self.victims) == self.present,
            messages_hit=hits,
        )

    @property
    def moment(self) -> str:
        """The planned moment, in words."""
        at = self.fault.at
        if isinstance(at, Mapping) and self.fault.is_triggered:
            return _trigger_in_words(at)
        if self.count < math.inf:
            return f"{self.unit} {self.count}"
        return "its rate picked a step" if self.fault.comes_at_a_rate else "its step"

    @property
    def is_finished(self) -> bool:
        """Whether its figures are final: the run has recovered, and it is not still at work."""
        lasts_for_good = self.lasting and self.lasting.duration is None
        return self.measured.recovery_moves is not None and not lasts_for_good

    @property
    def touched(self) -> bool:
        """Whether it changed a value or the graph, hit a message, or held a process back."""
        return self.changed or bool(self.lasting and self.lasting.hits)


def _names(network: Network, victims: Sequence[int]) -> tuple[Hashable, ...]:
    """Name the victims. The reports of all faults that hit everyone share one tuple."""
    if victims == network.ids:
        return network.names
    return tuple(map(network.nodes.__getitem__, victims))


def _trigger_in_words(at: Mapping[str, Any]) -> str:
    fits = {"vertex": " of {}", "register": " that changes {}", "action": " named {}"}
    move = "".join(text.format(at[key]) for key, text in fits.items() if key in at)
    parts = [counted(at["steps"], "step")] if at.get("steps") else []
    if move:
        parts.append(f"the next move{move}")
    if "after" in at:
        parts.append(f"fault {at['after']}")
    return " after ".join(parts)


def planned(faults: Sequence[FaultKeys], seed: int, enabled_at_start: int) -> list[Strike]:
    """Return the strikes of a plan, each with its moment, in the order of their faults."""
    strikes: list[Strike] = []
    last_silence = 0
    for number, fault in enumerate(faults, 1):
        named: dict[str, Any] = {
            "start": ("move", 0),
            "midway": ("move", enabled_at_start // 2),
            "silence": ("silence", last_silence + 1),
        }
        at = fault.at
        unit, first = named[at] if isinstance(at, str) else next(iter(at.items()))
        if fault.is_triggered:
            # Each strike gets its step when its trigger fires.
            unit, first = "step", ()
        elif fault.comes_at_a_rate:
            unit, first = "step", steps_at_its_rate(fault, number, seed)
        strikes += strikes_of(fault, number, seed, unit, first)
        if unit == "silence":
            last_silence = int(strikes[-1].count)
    return strikes


def steps_at_its_rate(fault: FaultKeys, number: int, seed: int) -> list[int]:
    """Draw the steps after which a fault lands. It takes a roll for each gap, not for each step."""
    assert isinstance(fault.at, Mapping)
    rate, until, dice = fault.at["rate"], fault.at["until"], Dice(seed, f"moments of {number}")
    steps, step = list[int](), 0
    while True:
        missed = math.log1p(-dice.random()) / math.log1p(-rate) if rate < 1 else 0
        if step + missed >= until:
            return steps
        steps.append(step := step + 1 + int(missed))


def strikes_of(
    fault: FaultKeys, number: int, seed: int, unit: str, first: int | Sequence[int]
) -> list[Strike]:
    """Return the landings of one fault. `first` is the count of the first, or those of all."""
    counts: list[float]
    if isinstance(first, int):
        every = fault.every or (1 if unit == "silence" else max(first, 1))
        counts = [first + every * i for i in range(fault.times)]
    else:
        # The landings for which the list has no step never come.
        counts = [*sorted(first), *[math.inf] * (fault.times - len(first))]
    dice = Dice(seed, f"fault {number}")
    return [Strike(fault, number, dice, unit, count) for count in counts]

"""One landing of a fault: when it is due, and what came of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs

from cholla.faults.plan import TOPOLOGY_KINDS, Fault
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.disturbances import Disturbance
from cholla.runtime.model.network import Change, Network
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Silence
from cholla.runtime.monitor.monitor import Monitor


@attrs.define(eq=False)
class Strike:
    """Planned for the `count`th move, round or silence; then reported.

    Attributes:
        number: Its fault's place in the plan, from 1.
        network: Where distances from its victims are measured.
        before: For a change of the graph, the configuration that it met.
        spread, output_spread: For a Byzantine fault, see `FaultReport`.
    """

    fault: Fault
    number: int
    dice: Dice
    unit: str
    count: int
    landed: bool = False
    move: int = 0
    round: int = 0
    victims: Sequence[int] = ()
    network: Network | None = None
    enabled_before: int | None = None
    changed: bool = False
    lasting: Disturbance | None = None
    change: Change | None = None
    before: Configuration | None = None
    unjudged: str | None = None
    recovery_rounds: int | None = None
    recovery_moves: int | None = None
    processes_moved: int | None = None
    reach: int | None = None
    outputs_changed: list[int] | None = None
    output_reach: int | None = None
    spread: int | None = None
    output_spread: int | None = None

    @property
    def touched(self) -> bool:
        """Whether it changed a value or the graph, hit a message, or held a process back."""
        return self.changed or bool(self.lasting and self.lasting.hits)

    def recovered(self, silence: Silence, monitor: Monitor) -> None:
        assert self.network
        movers = monitor.moved_since(self.move)
        self.recovery_rounds = silence.round - self.round
        self.recovery_moves = silence.move - self.move
        self.processes_moved = len(movers)
        self.reach = self.network.farthest(self.victims, movers)
        if self.before is not None:
            then, now = (monitor.instance.outputs(c) for c in (self.before, monitor.config))
            self.outputs_changed = [v for v in now if v in then and then[v] != now[v]]
            self.output_reach = self.network.farthest(self.victims, self.outputs_changed)
        self.network = self.before = None


def planned(faults: Sequence[Fault], seed: int, enabled_at_start: int) -> list[Strike]:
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
        every = fault.every or (1 if unit == "silence" else max(first, 1))
        dice = Dice(seed, f"fault {number}")
        strikes += [
            Strike(fault, number, dice, unit, first + every * i) for i in range(fault.times)
        ]
        if unit == "silence":
            last_silence = strikes[-1].count
    return strikes


def notices_about(strikes: Sequence[Strike]) -> list[str]:
    """Name the faults that landed and yet tested nothing, or less than they were to."""
    by_fault: dict[int, list[Strike]] = {}
    for strike in strikes:
        if strike.landed:
            by_fault.setdefault(strike.number, []).append(strike)
    notices = []
    for number, landed in by_fault.items():
        fault, first = landed[0].fault, landed[0]
        name = f"fault {number} ({fault.kind})"
        if fault.kind in TOPOLOGY_KINDS and fault.is_random:
            changes = (strike.change for strike in landed if strike.change)
            made = sum(len(c.left or c.joined or c.cut or c.added) for c in changes)
            if made < (asked := (fault.count or 1) * len(landed)):
                notices.append(
                    f"{name} found only {made:,} of {asked:,} changes that keep the family"
                )
        elif not any(strike.touched for strike in landed):
            what = "changed nothing" if first.change else "changed no value"
            if first.lasting and fault.kind != "byzantine":
                what = "touched no message" if fault.on_links else "held nobody back"
                if first.unit == "silence":
                    what += ': it landed in silence; try at = "start" or "midway"'
            notices.append(f"{name} tested nothing, for it {what}")
    return notices

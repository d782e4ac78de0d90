"""The injector, which lands each fault at its moment.

It damages state and repairs nothing. It also keeps each fault's report, including those of the
faults whose moment never comes.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs

from cholla.faults.damage import damaged
from cholla.faults.plan import Fault
from cholla.faults.victims import choose_victims
from cholla.runtime.actors.links import Garble, Hostile, Trouble
from cholla.runtime.actors.scheduler import Scheduler
from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.disturbances import Disturbance
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.records import check_path
from cholla.runtime.model.verdict import Silence
from cholla.runtime.monitor.monitor import Monitor

DEFAULT_RATE = 0.3
DEFAULT_LAG = 40


@attrs.define(eq=False)
class Strike:
    """One landing of a fault: planned for the `count`th move, round or silence, then reported."""

    fault: Fault
    number: int
    dice: Dice
    unit: str
    count: int
    landed: bool = False
    move: int = 0
    round: int = 0
    victims: Sequence[int] = ()
    enabled_before: int | None = None
    recovery_rounds: int | None = None
    recovery_moves: int | None = None
    processes_moved: int | None = None
    reach: int | None = None
    changed: bool = False
    lasting: Disturbance | None = None

    @property
    def touched(self) -> bool:
        """Whether it changed a value, hit a message or held a process back."""
        return self.changed or bool(self.lasting and self.lasting.hits)


class Injector:
    def __init__(self, faults: Sequence[Fault], instance: Instance, seed: int) -> None:
        self._instance = instance
        self._faults = faults
        self._seed = seed
        self._silences = 0
        self.strikes: list[Strike] = []
        for number, fault in enumerate(faults, 1):
            try:
                self._rehearse(fault)
            except InputError as error:
                raise InputError(f"fault {number}: {error}") from None
        self._plan(enabled_at_start=0)
        self.waiting = False

    def _rehearse(self, fault: Fault) -> None:
        """Find a misspelt vertex or register now, not when the fault's moment comes."""
        record, dice = self._instance.record, Dice(0, "rehearsal")
        for name in fault.registers or ():
            check_path(record, name.split("."))
        victim = choose_victims(fault, self._instance.network, dice)[0]
        if fault.values:
            scope = self._instance.scopes[victim]
            record.overlay(record.default(scope), fault.values, scope)

    def _plan(self, enabled_at_start: int) -> None:
        self.strikes = []
        last_silence = 0
        for number, fault in enumerate(self._faults, 1):
            named = {
                "start": ("move", 0),
                "midway": ("move", enabled_at_start // 2),
                "silence": ("silence", last_silence + 1),
            }
            at = fault.at
            unit, first = named[at] if isinstance(at, str) else next(iter(at.items()))
            every = fault.every or (1 if unit == "silence" else max(first, 1))
            dice = Dice(self._seed, f"fault {number}")
            self.strikes += [
                Strike(fault, number, dice, unit, first + every * i) for i in range(fault.times)
            ]
            if unit == "silence":
                last_silence = self.strikes[-1].count

    def damage_at_start(self, config: Configuration) -> Configuration:
        """Return a start as the faults that change registers before the first move leave it."""
        instance, config = self._instance, dict(config)
        for strike in self.strikes:
            if (strike.unit, strike.count) == ("move", 0) and strike.fault.is_part_of_start:
                for v in choose_victims(strike.fault, instance.network, strike.dice):
                    scope = instance.scopes[v]
                    config[v] = damaged(
                        strike.fault, instance.record, config[v], strike.dice, scope
                    )
        return config

    def begin(self, scheduler: Scheduler, monitor: Monitor, enabled: int) -> None:
        self._scheduler, self._monitor = scheduler, monitor
        self._plan(enabled)
        self._look_ahead()

    def _look_ahead(self) -> None:
        self._next_move, self._next_round = (
            min(
                (s.count for s in self.strikes if s.unit == unit and not s.landed), default=math.inf
            )
            for unit in ("move", "round")
        )
        self.waiting = min(self._next_move, self._next_round) < math.inf

    def strike(self, silence: Silence | None) -> bool:
        """Land the faults that are due, and return whether there were any."""
        moves, rounds = self._monitor.moves, self._monitor.rounds.completed
        if silence:
            self._silences += 1
            self._report_recovery(silence, self._monitor)
        elif moves < self._next_move and rounds < self._next_round:
            return False
        reached = {"move": moves, "round": rounds, "silence": self._silences}
        due = [s for s in self.strikes if not s.landed and s.count <= reached[s.unit]]
        for strike in due:
            self._land(strike)
        self._look_ahead()
        return bool(due)

    def _land(self, strike: Strike) -> None:
        instance, monitor, fault = self._instance, self._monitor, strike.fault
        strike.enabled_before = len(instance.enabled(monitor.config))
        strike.landed, strike.move, strike.round = True, monitor.moves, monitor.rounds.completed
        strike.victims = victims = choose_victims(fault, instance.network, strike.dice)

        def garble(process: int, registers: Any) -> Any:
            return damaged(fault, instance.record, registers, strike.dice, instance.scopes[process])

        if fault.on_links:
            self._hit_links(strike, garble)
        elif fault.kind == "pause":
            self._last(
                strike, Disturbance("pause", frozenset(victims), fault.duration, pauses=True)
            )
        else:
            for process in victims:
                registers = garble(process, monitor.config[process])
                strike.changed |= registers != monitor.config[process]
                monitor.damaged(process, registers)
                self._scheduler.overwrite(process, registers)
        if fault.interleaving:
            self._scheduler.choices.steer(fault.interleaving)
        monitor.struck(fault.kind, victims)

    def _hit_links(self, strike: Strike, garble: Garble) -> None:
        links, fault, dice = self._scheduler, strike.fault, strike.dice
        assert isinstance(links, Hostile)
        if fault.kind == "corrupt-copies":
            for process in strike.victims:
                strike.changed |= links.overwrite_copies(process, garble)
        elif fault.kind == "corrupt-timers":
            for process in strike.victims:
                links.countdowns[process] = dice.pick((dice.below(links.period + 1), -1, 10**12))
            strike.changed = links.period > 0
        else:
            rate, lag = fault.rate or DEFAULT_RATE, fault.lag or DEFAULT_LAG
            victims = frozenset(strike.victims)
            self._last(
                strike, Trouble(fault.kind, victims, fault.duration, rate, lag, dice, garble)
            )

    def _last(self, strike: Strike, disturbance: Disturbance) -> None:
        scheduler, paused = self._scheduler, strike.victims if disturbance.pauses else ()

        def when_over() -> None:
            scheduler.reconsider(paused)
            self._monitor.start_afresh()

        strike.lasting = disturbance
        scheduler.disturbances.begin(disturbance, when_over)
        scheduler.reconsider(paused)

    def _report_recovery(self, silence: Silence, monitor: Monitor) -> None:
        for strike in self.strikes:
            if strike.landed and strike.recovery_rounds is None:
                movers = monitor.moved_since(strike.move)
                distance = self._instance.network.distances(*strike.victims)
                strike.recovery_rounds = silence.round - strike.round
                strike.recovery_moves = silence.move - strike.move
                strike.processes_moved = len(movers)
                strike.reach = max((distance[v] for v in movers), default=0)

    def notices(self) -> list[str]:
        """Name the faults that landed and yet tested nothing."""
        notices = []
        for number, fault in enumerate(self._faults, 1):
            landed = [s for s in self.strikes if s.number == number and s.landed]
            if landed and not any(strike.touched for strike in landed):
                what = "changed no value"
                if landed[0].lasting:
                    what = "touched no message" if fault.on_links else "held nobody back"
                    if landed[0].unit == "silence":
                        what += ': it landed in silence; try at = "start" or "midway"'
                notices.append(f"fault {number} ({fault.kind}) tested nothing, for it {what}")
        return notices

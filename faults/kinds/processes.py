"""Faults on processes."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import attrs

from cholla.faults.byzantine import Liars
from cholla.faults.keys import FaultKeys
from cholla.faults.kinds.kind import Kind
from cholla.faults.outcomes import Outcomes, corruptions
from cholla.faults.strikes import Strike
from cholla.faults.target import Target
from cholla.runtime.errors import InputError
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.disturbances import Disturbance, Filter
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.records import Record
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.timing import exactly
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import RESTART

_DRAWN_DRIFT = Fraction(1, 4)
"""For a search that is told to draw skews, though the protocol states no drift."""


class Corrupt(Kind):
    """The victims' registers are drawn anew."""

    name, keys = "corrupt", ("registers", "draw")
    weight, only_writes, in_turn = 5, True, "vertex"

    def outcomes(self, instance: Instance, view: View[Any], samples: int, dice: Dice) -> Outcomes:
        return corruptions(instance.record, view.stored, instance.scopes[view.id], samples, dice)


class Set(Kind):
    """The victims' registers get the given values."""

    name, keys, required = "set", ("values",), "values"
    weight, only_writes = 0, True

    def damage(
        self, fault: FaultKeys, record: Record, registers: Any, dice: Dice, scope: Scope
    ) -> Any:
        return record.overlay(registers, fault.values, scope)

    def draw(self, instance: Instance, dice: Dice) -> dict[str, Any]:
        scope = instance.scopes[process := dice.pick(instance.network.ids)]
        field = instance.record.fields[dice.pick(instance.record.real)]
        value = field.domain.draw(Dice(dice.below(2**16), "value"), scope, "small")
        values = {field.name: field.domain.encode(value, scope)}
        return {"vertices": [instance.network.name(process)], "values": values}


class Reset(Kind):
    """The victims' registers return to their defaults."""

    name, only_writes, in_turn = "reset", True, "vertex"

    def damage(
        self, fault: FaultKeys, record: Record, registers: Any, dice: Dice, scope: Scope
    ) -> Any:
        return record.default(scope)


class Pause(Kind):
    """The victims take no turn for a while."""

    name, keys, required = "pause", ("duration",), "duration"
    when_idle, takes_long, pauses, is_real = "held nobody back", True, True, True

    async def land(self, strike: Strike, target: Target) -> None:
        self.pause(strike, target)


class Byzantine(Kind):
    """The victims write arbitrary values for a while, in place of following their rule."""

    name, keys, required = "byzantine", ("registers", "draw", "duration"), "duration"
    lies = garbles = pauses = True
    longest_drawn = 4  # Its writes are costly to run, and a few do as much harm as many.

    async def land(self, strike: Strike, target: Target) -> None:
        strike.memory = liars = Liars(strike, self.garbler(strike, target.instance), target)
        target.monitor.observers.append(liars)
        self.pause(strike, target)
        await liars.act()

    async def act(self, strike: Strike, target: Target) -> None:
        await strike.memory.act()

    async def end(self, strike: Strike, target: Target) -> None:
        target.monitor.observers.remove(strike.memory)
        await strike.memory.stop()


class Crash(Kind):
    """The victims stop. After a `duration` they restart, with default or drawn registers."""

    name, keys = "crash", ("duration", "draw", "keep")
    when_idle, in_turn, pauses, is_real = Pause.when_idle, "vertex", True, True

    def check(self, fault: FaultKeys) -> None:
        if not fault.duration and (fault.draw or fault.keep):
            key = "draw" if fault.draw else "keep"
            raise InputError(f"{key} is about the restart, so the crash needs a duration")

    def is_a_failure(self, fault: FaultKeys) -> bool:
        return not fault.duration

    def damage(
        self, fault: FaultKeys, record: Record, registers: Any, dice: Dice, scope: Scope
    ) -> Any:
        if fault.draw:
            wiped = super().damage(fault, record, registers, dice, scope)
        else:
            wiped = record.default(scope)
        return attrs.evolve(wiped, **{name: getattr(registers, name) for name in fault.keep or ()})

    async def land(self, strike: Strike, target: Target) -> None:
        if not strike.fault.duration and target.system.daemon.has_faulty_links:
            victims = frozenset(strike.victims)
            target.make_links_unreliable()
            target.system.disturbances.begin(
                Filter.severing(self.name, lambda link: not victims.isdisjoint(link))
            )
        self.pause(strike, target, crashes=True)

    async def end(self, strike: Strike, target: Target) -> None:
        await super().land(strike, target)
        target.monitor.struck(RESTART, strike.victims, strike.number)


class Rollback(Kind):
    """The victims' registers return to what they were some steps ago, as from an old backup."""

    name, keys, required, weight = "rollback", ("age",), "age", 0

    async def land(self, strike: Strike, target: Target) -> None:
        earlier = target.past.changed_within(strike.fault.age or 0)

        def restored(process: int, registers: Any) -> Any:
            return target.confined(process, earlier[process]) if process in earlier else registers

        for process in strike.victims:
            await target.overwrite(strike, process, restored)

    def draw(self, instance: Instance, dice: Dice) -> dict[str, Any]:
        return {"age": 1 + dice.below(dice.pick((4, 32, 256))), **super().draw(instance, dice)}


class Skew(Kind):
    """The victims' clocks run at another speed. Of several skews of a clock, the latest counts."""

    name, keys, required, weight = "skew", ("speed", "duration"), "speed", 0
    when_idle = "changed no clock that matters: the protocol has no timer and no expiry"

    def obstacle_under(self, daemon: Daemon, duration: int | None) -> str | None:
        return daemon.obstacle_to_time("a skew fault") or super().obstacle_under(daemon, duration)

    async def land(self, strike: Strike, target: Target) -> None:
        fault, victims = strike.fault, frozenset(strike.victims)
        strike.changed = bool(victims and target.instance.timing)
        speed = exactly(fault.speed or 1)
        target.begin_lasting(strike, Disturbance(self.name, victims, fault.duration, speed=speed))

    def draw(self, instance: Instance, dice: Dice) -> dict[str, Any]:
        timing = instance.timing
        drift = timing.max_drift if timing and timing.max_drift else _DRAWN_DRIFT
        return {"speed": float(1 + dice.pick((drift, -drift))), **super().draw(instance, dice)}

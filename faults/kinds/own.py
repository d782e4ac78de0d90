"""The kind of a fault that is named after a `@cholla.fault` method of the protocol."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from cholla.faults.kinds.kind import KINDS, Kind
from cholla.faults.outcomes import Outcomes, few_of
from cholla.faults.own import OwnFaults
from cholla.faults.strikes import Strike
from cholla.faults.target import Target
from cholla.runtime.errors import InputError, unknown
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.disturbances import Disturbance
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.properties import Properties
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.view import View

_SHORTEST_WITH_SLIPS = 7
"""A slip in a shorter name may well give a word, as "set" gives "seu"."""


def kind_named(name: str) -> Kind:
    """Return a built-in kind. Any other name is taken for the protocol's, until that is known."""
    return KINDS.get(name) or Own(name)


def could_be_own(name: object) -> bool:
    """Say whether a method could have this name. A slip in a built-in kind's is not allowed."""
    if not (isinstance(name, str) and name.isidentifier()):
        return False
    return not any(name.lower() in _slips_of(kind) for kind in KINDS)


def _slips_of(word: str) -> list[str]:
    """Return a word; and if it is long, also with a letter dropped, or two of them swapped."""
    places = range(len(word) if len(word) >= _SHORTEST_WITH_SLIPS else 0)
    dropped = [word[:i] + word[i + 1 :] for i in places]
    return [word, *dropped, *(word[:i] + word[i : i + 2][::-1] + word[i + 2 :] for i in places)]


def kinds_for(properties: Properties) -> Collection[str]:
    """Return the names of the built-in kinds, and of those that a protocol declares."""
    for fault in properties.faults:
        if not could_be_own(fault.name):
            raise InputError(
                f"the fault {fault.name} could be mistaken for a built-in kind; rename the method"
            )
    return [*KINDS, *(fault.name for fault in properties.faults)]


def require_kind(name: object, properties: Properties) -> None:
    if name not in (known := kinds_for(properties)):
        raise unknown("fault kind", name, known)


class Own(Kind):
    """The method gets each victim's view. With `duration`, it does so again after each move."""

    keys, weight, only_writes = ("duration",), 3, True
    longest_drawn, in_turn = 16, "vertex"

    def __init__(self, name: str) -> None:
        self.name = name  # type: ignore[misc]

    def obstacle_under(self, daemon: Daemon, duration: int | None) -> str | None:
        if duration and daemon.overlaps:
            return (
                f"under {daemon.name} a process moves on at once, so {self.name} cannot strike "
                f"after each move; drop its duration, or use the {daemon.saved_as} daemon"
            )
        return None

    def damage_start(self, strike: Strike, instance: Instance, config: Configuration) -> None:
        own = OwnFaults(instance)
        views = [instance.true_view(v, config) for v in strike.victims]
        config.update({view.id: own.drawn(self.name, view, strike.dice) for view in views})

    async def land(self, strike: Strike, target: Target) -> None:
        await self._write(strike, target, self._damaged(strike, target, strike.victims))
        if duration := strike.fault.duration:
            strike.memory = target.monitor.moves
            victims = frozenset(strike.victims)
            target.begin_lasting(strike, Disturbance(self.name, victims, duration, lies=True))

    async def act(self, strike: Strike, target: Target) -> None:
        monitor, since = target.monitor, strike.memory
        strike.memory, last_move = monitor.moves, monitor.tally.last_move
        movers = [v for v in strike.victims if v in monitor.config and last_move.get(v, 0) > since]
        damaged = self._damaged(strike, target, movers)
        changed = {v: new for v, new in damaged.items() if new != monitor.config[v]}
        await self._write(strike, target, changed)
        if changed and target.instance.ghosts:
            target.start_afresh()
        for process in changed:
            for observer in monitor.observers:
                observer.lied(process)

    def _damaged(self, strike: Strike, target: Target, victims: Sequence[int]) -> Configuration:
        """Ask for all before any is written, so that no victim sees another's damage."""
        known, own = target.system.processes, target.own_faults
        return {v: own.drawn(self.name, known[v].view, strike.dice) for v in victims}

    async def _write(self, strike: Strike, target: Target, damaged: Configuration) -> None:
        for process in damaged:
            await target.overwrite(strike, process, lambda v, _: damaged[v])

    def outcomes(
        self, instance: Instance, view: View[Any], samples: int, dice: Dice
    ) -> Outcomes | None:
        if (own := OwnFaults(instance)).is_certain(self.name, view):
            return None
        return few_of(own.outcomes(self.name, view), samples, dice)

    def draw(self, instance: Instance, dice: Dice) -> dict[str, Any]:
        keys = super().draw(instance, dice)
        return keys if dice.chance(0.25) else keys | {"duration": None}

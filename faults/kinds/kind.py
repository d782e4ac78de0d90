"""A kind of fault: its keys, how it lands, how it ends, how it is drawn and how it is described."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Literal

import attrs

from cholla.faults.damage import corrupted
from cholla.faults.keys import BY_STATE, FaultKeys
from cholla.faults.outcomes import Outcomes
from cholla.faults.strikes import Strike
from cholla.faults.target import Target
from cholla.faults.victims import choose_victims
from cholla.runtime.errors import counted
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.disturbances import Disturbance
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Network
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.records import Record
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.view import View

KINDS: dict[str, Kind] = {}
"""The one object of each subclass of `Kind` that has a `name`."""


class Kind:
    """A subclass with a `name` is a kind that every tool knows.

    As it stands, it overwrites its victims' registers with `damage`. One that lasts has the key
    `duration`, calls `pause` in its `land`, and may override `act` and `end`. One that alters
    messages subclasses `MessageKind`. All randomness must come from the dice that it is given.

    Attributes:
        keys: The keys that it takes, besides those that choose the victims and the moment.
        required: The one that it must have. It needs `duration` if nothing can stabilize under it.
        pauses: Whether it stops its victims, so that a search always gives it a `duration`.
        weight: How often `stress` draws it, relative to the others; 0 for only when it is chosen.
        longest_drawn: The longest `duration` that `stress` gives it.
        when_idle: What a notice says of a fault that has had no effect.
        only_writes: Whether all that it does is to write registers, like another start.
        only_delays: Whether it does no more than `async` may. It then excuses no failure.
        takes_long: Whether it can make an update, or a turn, later than a timer assumes.
        lies: Whether `act` is called after each step of its `pause`. Closure is not judged then.
        garbles: Whether it can make a copy hold something else than the latest update sent.
        on_links: Whether it needs a daemon whose links can fail.
        hinders_links: Whether it is the victims' links that it harms, and not the victims.
        makes_links_unreliable: Whether processes must then repeat their updates.
        changes_graph, adds_edges, brings_processes: What it does to the graph.
        is_real: Whether it can strike OS processes, as any kind that `only_writes` can.
        in_turn: Whether `impact` can take it at each "vertex" or at each "edge" in turn.
    """

    name: ClassVar[str]
    keys: ClassVar[tuple[str, ...]] = ()
    required: ClassVar[str | None] = None
    in_turn: ClassVar[Literal["vertex", "edge"] | None] = None
    weight, longest_drawn = 1, 64
    when_idle = "changed no value"
    only_writes = only_delays = lies = garbles = on_links = makes_links_unreliable = False
    hinders_links = changes_graph = adds_edges = brings_processes = takes_long = pauses = False
    is_real = False

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            if cls.name in KINDS:
                raise TypeError(f"there is a kind of fault named {cls.name} already")
            if strays := set(cls.keys).difference(attrs.fields_dict(FaultKeys)):
                raise TypeError(f"{cls.name} takes {min(strays)}, so add that to FaultKeys")
            KINDS[cls.name] = cls()

    def check(self, fault: FaultKeys) -> None:
        """Raise `InputError` if the way in which the fault chooses victims does not suit it."""

    def obstacle_under(self, daemon: Daemon, duration: int | None) -> str | None:
        """Say why such a fault cannot land under a daemon, if it cannot."""
        if daemon.is_real and not (self.only_writes or self.is_real):
            return f"a {self.name} fault is not possible under {daemon.name}; use async"
        if self.on_links and not daemon.has_faulty_links:
            return f"a {self.name} fault needs the async daemon, not {daemon.name}"
        return None

    def is_a_failure(self, fault: FaultKeys) -> bool:
        """Say whether a fault takes processes or links out of the network for good."""
        return False

    def obstacle_to(self, fault: FaultKeys, daemon: Daemon) -> str | None:
        """Say why this very fault cannot land under a daemon, if it cannot."""
        lasting = self.is_a_failure(fault) and daemon.obstacle_to_time(f"a {self.name} for good")
        return self.obstacle_under(daemon, fault.duration) or lasting or None

    # How it lands and ends.

    def victims(self, fault: FaultKeys, network: Network, dice: Dice) -> Sequence[int]:
        return choose_victims(fault, network, dice)

    def damage(
        self, fault: FaultKeys, record: Record, registers: Any, dice: Dice, scope: Scope
    ) -> Any:
        """Return a process's registers as the fault leaves them. `record` has their domains."""
        return corrupted(fault, record, registers, dice, scope)

    def garbler(self, strike: Strike, instance: Instance) -> Callable[[int, Any], Any]:
        """Return `damage` as a function of a process and its registers."""

        def garble(process: int, registers: Any) -> Any:
            with instance.unless_unfit():
                scope = instance.scopes[process]
                return self.damage(strike.fault, instance.record, registers, strike.dice, scope)
            return registers

        return garble

    def damage_start(self, strike: Strike, instance: Instance, config: Configuration) -> None:
        """If it `only_writes`, do its harm to a configuration that is not being run."""
        garble = self.garbler(strike, instance)
        config.update({v: garble(v, config[v]) for v in strike.victims})

    async def land(self, strike: Strike, target: Target) -> None:
        """Do the harm to `strike.victims`. Set `strike.changed` if that has changed anything."""
        garble = self.garbler(strike, target.instance)
        for process in filter(target.monitor.config.__contains__, strike.victims):
            await target.overwrite(strike, process, garble)

    def pause(self, strike: Strike, target: Target, crashes: bool = False) -> None:
        """Keep the victims from moving for the fault's duration. It can then write at any time."""
        victims, rule = frozenset(strike.victims), target.system.daemon.rule
        # Where every enabled process must move, a pause forces steps that the daemon cannot take.
        only_slows = not (self.lies or (rule and rule.all_move))
        lasting = Disturbance(
            self.name,
            victims,
            strike.fault.duration,
            pauses=True,
            lies=self.lies,
            only_slows=only_slows,
            crashes=crashes,
        )
        target.begin_lasting(strike, lasting)

    async def act(self, strike: Strike, target: Target) -> None:
        """Do further harm after a step, if it `lies`."""

    async def end(self, strike: Strike, target: Target) -> None:
        """Do what is left to do when its duration has passed, and its disturbance is gone."""

    # How it is drawn.

    def draw(self, instance: Instance, dice: Dice) -> dict[str, Any]:
        """Return the keys of a random fault, but for its moment. The simplest values come first."""
        styles = ["nearby", "small", "uniform", *["wild"] * instance.protocol.clamps]
        drawn: dict[str, Any] = {
            "draw": dice.pick(styles),
            "registers": [dice.pick(instance.record.real)] if dice.chance(0.5) else None,
            "duration": 1 + dice.below(self.longest_drawn),
            "rate": dice.pick((0.3, 0.1, 0.6)),
        }
        keys = {key: drawn[key] for key in self.keys if key in drawn}
        return keys | self.draw_victims(instance.network, dice)

    def draw_victims(self, network: Network, dice: Dice) -> dict[str, Any]:
        count = 1 + dice.below(5)
        return {"vertices": {network.name(dice.pick(network.ids)) for _ in range(count)}}

    def outcomes(
        self, instance: Instance, view: View[Any], samples: int, dice: Dice
    ) -> Outcomes | None:
        """Return what it can make of a victim's registers; None if it leaves nothing to chance."""
        return None

    # How it is described.

    def whom(self, victims: str, edges: str) -> str:
        """Return what a report says that it hit, given its victims and its edges as text."""
        return victims

    def shortfalls(self, name: str, landed: Sequence[Strike]) -> Iterator[str]:
        """Yield a notice for each way in which a fault's landings did less than they were to."""
        fault, first = landed[0].fault, landed[0]
        if (fault.count or 0) > (fewest := min(strike.present for strike in landed)):
            there = counted(fewest, "process", "processes")
            yield f"a fault asks for {fault.count:,} victims among {there}, so it hits everyone"
        if self.only_delays or any(strike.touched for strike in landed):
            return
        what = self.when_idle
        if not any(strike.victims for strike in landed):
            why = "nobody fitted" if fault.victims in BY_STATE else "its victims were not there"
            what = f"hit nobody: {why} then"
        elif first.lasting and not self.lies and first.unit == "silence":
            what += ': it landed in silence; try at = "start" or "midway"'
        yield f"{name} tested nothing, for it {what}"

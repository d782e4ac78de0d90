"""Faults on links. Those on messages add a `Filter` to the links for as long as they last."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar

from cholla.faults.keys import FaultKeys
from cholla.faults.kinds.kind import Kind
from cholla.faults.revisions import Revision
from cholla.faults.strikes import Strike
from cholla.faults.target import Target
from cholla.faults.victims import named_links
from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.disturbances import Filter, Letter, Stage
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Network
from cholla.runtime.model.schedule import Delivery

DEFAULT_RATE = 0.3
DEFAULT_LAG = 40
_NAMING_LINKS = ("links", "edges")


class LinkKind(Kind):
    on_links = makes_links_unreliable = True

    def victims(self, fault: FaultKeys, network: Network, dice: Dice) -> Sequence[int]:
        """If the fault names links, its victims are their receivers."""
        if (links := named_links(fault, network)) is not None:
            return sorted({receiver for _, receiver in links})
        if fault.selectors:
            return super().victims(fault, network, dice)
        return self.default_victims(network, dice)

    def default_victims(self, network: Network, dice: Dice) -> Sequence[int]:
        return [dice.pick(network.ids)]


class MessageKind(LinkKind):
    """It hits a share of the messages to and from its victims, who by default are everyone."""

    stage: ClassVar[Stage]
    when_idle = "touched no message"
    only_slows, hits_everyone, hinders_links, takes_long = False, True, True, True
    is_real = True

    def severs(self, fault: FaultKeys) -> bool:
        """Say whether a fault loses every message on its links."""
        return False

    def is_a_failure(self, fault: FaultKeys) -> bool:
        return self.severs(fault) and not fault.duration

    def default_victims(self, network: Network, dice: Dice) -> Sequence[int]:
        return network.ids if self.hits_everyone else super().default_victims(network, dice)

    def draw_victims(self, network: Network, dice: Dice) -> dict[str, Any]:
        return {} if self.hits_everyone else super().draw_victims(network, dice)

    async def land(self, strike: Strike, target: Target) -> None:
        fault, network = strike.fault, target.instance.network
        target.make_links_unreliable()
        is_on_all = fault.victims == "everyone" or (self.hits_everyone and not fault.selectors)
        includes_joiners = is_on_all and target.revision is not Revision.FIRST
        victims = frozenset(network.nodes if includes_joiners else strike.victims)
        named = named_links(fault, network)

        def covers(link: Delivery) -> bool:
            return self.exposes(link, victims) if named is None else link in named

        added = self.filter(strike, target.instance, covers)
        added.victims = victims
        added.severs = self.severs(fault) and target.revision > Revision.THIRD
        target.begin_lasting(strike, added)

    def filter(
        self, strike: Strike, instance: Instance, covers: Callable[[Delivery], bool]
    ) -> Filter:
        hooks = (partial(self.hits, strike), partial(self.alter, strike, instance))
        return Filter(
            self.name,
            frozenset(),
            strike.fault.duration,
            self.stage,
            covers,
            *hooks,
            only_slows=self.only_slows,
            fault=strike.number,
        )

    def exposes(self, link: Delivery, victims: frozenset[int]) -> bool:
        return link[0] in victims or link[1] in victims

    def hits(self, strike: Strike) -> bool:
        return strike.dice.chance(strike.fault.rate or DEFAULT_RATE)

    def alter(self, strike: Strike, instance: Instance, letter: Letter) -> None:
        """Do the harm to a message that it has hit."""
        letter.is_lost = True


def _lag(strike: Strike) -> int:
    return 1 + strike.dice.below(strike.fault.lag or DEFAULT_LAG)


class Delay(MessageKind):
    """Messages take longer, and stay in order."""

    name, keys = "delay", ("rate", "lag", "duration", *_NAMING_LINKS)
    stage, only_slows = Stage.SENT, True

    def alter(self, strike: Strike, instance: Instance, letter: Letter) -> None:
        letter.delay += _lag(strike)


class Loss(MessageKind):
    """Messages are lost."""

    name, keys = "loss", ("rate", "duration", *_NAMING_LINKS)
    stage, only_slows = Stage.ON_THE_WAY, True

    def severs(self, fault: FaultKeys) -> bool:
        return fault.rate == 1


class Duplicate(MessageKind):
    """Messages arrive a second time, later."""

    name, keys = "duplicate", Delay.keys
    stage, garbles = Stage.SENT, True

    def alter(self, strike: Strike, instance: Instance, letter: Letter) -> None:
        letter.latenesses += (letter.latenesses[0] + _lag(strike),)


class Reorder(MessageKind):
    """Messages take longer, and newer ones overtake them."""

    name, keys = "reorder", Delay.keys
    stage, garbles = Stage.SENT, True

    def alter(self, strike: Strike, instance: Instance, letter: Letter) -> None:
        lag = _lag(strike)
        letter.latenesses = tuple(lateness + lag for lateness in letter.latenesses)


class CorruptMessages(MessageKind):
    """Messages arrive with other registers."""

    name, keys = "corrupt-messages", ("rate", "registers", "draw", "duration", *_NAMING_LINKS)
    required, stage, garbles, takes_long = "duration", Stage.ARRIVED, True, False

    def alter(self, strike: Strike, instance: Instance, letter: Letter) -> None:
        letter.registers = self.garbler(strike, instance)(letter.link[0], letter.registers)


class Partition(MessageKind):
    """All messages between the victims and the others are lost. By default a connected half."""

    name, keys = "partition", ("duration", *_NAMING_LINKS)
    stage, only_slows, hits_everyone = Stage.ON_THE_WAY, True, False

    def severs(self, fault: FaultKeys) -> bool:
        return True

    def default_victims(self, network: Network, dice: Dice) -> Sequence[int]:
        return sorted(list(network.distances(dice.pick(network.ids)))[: -(-network.n // 2)])

    def exposes(self, link: Delivery, victims: frozenset[int]) -> bool:
        return (link[0] in victims) != (link[1] in victims)

    def hits(self, strike: Strike) -> bool:
        return True


class CorruptCopies(LinkKind):
    """The victims misremember their neighbours' registers."""

    name, keys = "corrupt-copies", ("registers", "draw", *_NAMING_LINKS)
    garbles = True

    async def land(self, strike: Strike, target: Target) -> None:
        target.make_links_unreliable()
        named = named_links(strike.fault, target.instance.network)
        garble = self.garbler(strike, target.instance)
        for process in strike.victims:
            copies = target.system.processes[process].copies
            heard = (u for u, copy in copies.items() if copy is not None)
            senders = [u for u in heard if named is None or (u, process) in named]
            target.mislead(strike, process, {u: garble(u, copies[u]) for u in senders})


class CorruptTimers(LinkKind):
    """All the victims' countdowns get arbitrary values: of the refresh, of expiry, and `Timer`s."""

    name = "corrupt-timers"

    async def land(self, strike: Strike, target: Target) -> None:
        target.make_links_unreliable()
        alarms, dice = target.links.alarms, strike.dice
        assert alarms
        instance, expiries = target.instance, target.timekeeper and target.timekeeper.expiries

        def countdown(longest: int) -> int:
            return dice.pick((dice.below(longest + 1), -1, 10**13))

        def with_other_timers(process: int, registers: Any) -> Any:
            assert instance.timers
            scope = instance.scopes[process]
            return instance.timers.changed(registers, lambda x, _: x.draw(dice, scope, "uniform"))

        strike.changed = alarms.period > 0
        for process in strike.victims:
            alarms.set(process, countdown(alarms.period))
            if expiries:
                hearing, now = expiries.of[process], expiries.reading(process)
                for other in list(hearing.trusted):
                    hearing.corrupt(other, countdown(instance.expiry or 0), now)
            if instance.timers:
                await target.overwrite(strike, process, with_other_timers)


class Hold(LinkKind):
    """The updates on the named links wait. A slow link is no fault under `async`."""

    name = "hold"
    keys: ClassVar[tuple[str, ...]] = ("duration", *_NAMING_LINKS)
    only_delays, hinders_links, takes_long, makes_links_unreliable = True, True, True, False

    def check(self, fault: FaultKeys) -> None:
        if fault.selectors not in (["edges"], ["links"]):
            raise InputError(f"a {self.name} fault needs links, or edges for both directions")

    async def land(self, strike: Strike, target: Target) -> None:
        self.land_at_once(strike, target)

    def land_at_once(self, strike: Strike, target: Target) -> None:
        """Land without waiting, which it can since it gives no process an order."""
        links = named_links(strike.fault, target.instance.network) or []
        target.links.hold(links, strike.fault.duration)

    def draw(self, instance: Instance, dice: Dice) -> dict[str, Any]:
        keys = super().draw(instance, dice)
        return keys | {"duration": 8 * keys["duration"]}

    def draw_victims(self, network: Network, dice: Dice) -> dict[str, Any]:
        ends = dice.pick(network.edges)[:: dice.pick((1, -1))]
        return {"links": [tuple(map(network.name, ends))]}


class Release(Hold):
    """The updates on held links go on."""

    name, keys, weight = "release", _NAMING_LINKS, 0

    def land_at_once(self, strike: Strike, target: Target) -> None:
        target.links.release(named_links(strike.fault, target.instance.network) or [])

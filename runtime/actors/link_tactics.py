"""Orders of events that `async`'s own delays, of 1 to 8 ticks, hardly ever make.

A tactic yields each step of a run, from the system as it then is. All are weakly fair: whatever a
tactic puts off, it serves when nothing else is left to do, or when its *patience* has run out. They
work for the whole run, so a protocol is exposed to them while its closure is watched too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import count, islice

from cholla.runtime.actors.asynchronous import Asynchronous
from cholla.runtime.actors.messaging import Link, Stamped
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.schedule import Delivery, Step
from cholla.runtime.model.verdict import Broken

LinkTactic = Callable[[Asynchronous, Dice, int | None], Iterator[Step]]
"""Takes the system, dice, and which link or process to pick on; None leaves that to the dice."""

_STEPS_FOR_A_HOP = 4
"""What it takes on average to deliver an update and to act on it, at even odds for each."""
_LONGEST_QUEUE = 4
"""A link that is not meant to be slow catches up beyond this, as it must under refreshes."""


def _able_to_move(system: Asynchronous) -> list[int]:
    return [v for v in system.thinking if not system.disturbances.holds_back(v)]


def _everything_on(links: Iterable[Link]) -> list[Delivery]:
    return [(link.sender, link.receiver) for link in links for _ in link.updates]


def _step(deliveries: list[Delivery], movers: Iterable[int]) -> Step:
    return Step(deliveries, {process: {} for process in movers})


def _patience(system: Asynchronous, dice: Dice) -> int:
    """Return the steps for news to cross the graph once or twice, and now and then many times."""
    crossings = dice.pick((1, 1, 2, 2, 2, 4, 4, 12))
    return crossings * _STEPS_FOR_A_HOP * (len(system.processes) + 2)


def prompt(system: Asynchronous, dice: Dice, choice: int | None) -> Iterator[Step]:
    """Every update arrives at once, and whoever has waited longest takes a turn.

    No move is ever made on a stale copy, and no dice are rolled. So in a shrunk failure, all that
    is odd about the order must stand in its schedule.
    """
    while True:
        waiting = (v for v in system.thinking if not system.disturbances.holds_back(v))
        mover = next(waiting, None)
        yield _step(_everything_on(system.busy_links()), [] if mover is None else [mover])


def _with_some_slow(
    system: Asynchronous, dice: Dice, slow: Collection[Delivery | int]
) -> Iterator[Step]:
    """Yield steps in which `slow` links and processes wait, and all others act at even odds."""
    patience = _patience(system, dice)
    while True:
        links, movers = system.busy_links(), _able_to_move(system)
        late_links = [link for link in links if (link.sender, link.receiver) in slow]
        late_movers = [process for process in movers if process in slow]
        is_stalled = len(late_links) == len(links) and len(late_movers) == len(movers)
        patience -= bool(late_links or late_movers)
        if patience <= 0 or (is_stalled and dice.chance(0.5)):
            patience = _patience(system, dice)
            yield _step(_everything_on(late_links), late_movers)
        elif is_stalled and (late_links or late_movers):
            # One event at a time lets a receiver act on each old value in turn.
            place = dice.below(len(late_links) + len(late_movers))
            if place < len(late_links):
                yield _step(_everything_on([late_links[place]])[:1], [])
            else:
                yield _step([], [late_movers[place - len(late_links)]])
        else:
            deliveries: list[Delivery] = []
            for link in links:
                ends = link.sender, link.receiver
                if ends not in slow and dice.chance(0.5):
                    backlog = len(link.updates)
                    deliveries += [ends] * (backlog if backlog > _LONGEST_QUEUE else 1)
            yield _step(deliveries, (v for v in movers if v not in slow and dice.chance(0.5)))


def slow_link(system: Asynchronous, dice: Dice, choice: int | None) -> Iterator[Step]:
    """One link lags far behind all the others."""
    links = sorted(system.links) or [(0, 0)]
    victim = dice.pick(links) if choice is None else links[choice % len(links)]
    return _with_some_slow(system, dice, {victim})


def slow_links(system: Asynchronous, dice: Dice, choice: int | None) -> Iterator[Step]:
    """Several links lag: both ways of an edge, all into or out of a process, or some at random."""
    links = sorted(system.links) or [(0, 0)]
    sender, receiver = first = dice.pick(links)
    others = [
        [(receiver, sender)],
        [link for link in links if link[0] == sender],
        [link for link in links if link[1] == receiver],
        *([link for link in links if dice.chance(share)] for share in (0.15, 0.3, 0.3, 0.5)),
    ]
    return _with_some_slow(system, dice, {first, *dice.pick(others)})


def slow_process(system: Asynchronous, dice: Dice, choice: int | None) -> Iterator[Step]:
    """One process takes its turns long after all the others."""
    ids = system.instance.network.ids or [0]
    return _with_some_slow(
        system, dice, {dice.pick(ids) if choice is None else ids[choice % len(ids)]}
    )


def _would_be_enabled(system: Asynchronous, link: Link, update: Stamped) -> bool:
    """Say whether the receiver would be enabled on an update. So it counts if its rule fails."""
    instance, observed = system.instance, system.processes[link.receiver]
    copies = {**observed.copies, link.sender: system.registers_in(update)}
    # The process may never have this view, so the coverage of the rule must not hear of it.
    on_rule, instance.on_rule = instance.on_rule, None
    try:
        return bool(instance.options(instance.view(link.receiver, observed.view.held, copies)))
    except Broken:
        return True
    finally:
        instance.on_rule = on_rule


def _updates_to_wake(system: Asynchronous, link: Link) -> int:
    """Return how many of a link's updates would enable its receiver: one, all, or 0 for neither."""
    updates = link.updates.values()
    if _would_be_enabled(system, link, next(iter(updates))):
        return 1
    if len(updates) > 1 and _would_be_enabled(system, link, next(reversed(updates))):
        return len(updates)
    return 0


def lazy(system: Asynchronous, dice: Dice, choice: int | None) -> Iterator[Step]:
    """An update arrives early only if it enables its receiver. All others wait, each its own time.

    So the run goes on at full speed, while every copy that it can do without grows stale. That
    covers many slow links at once, without having to guess which of them matter.
    """
    while True:
        longest = _patience(system, dice)
        yield from islice(_delivering_on_demand(system, dice, longest), 4 * longest)
        # Rounds are very long meanwhile, and the monitor excuses stale copies for two of them after
        # each recovery. Without a few quick rounds, it could go on excusing for ever.
        for _ in range(_STEPS_FOR_A_HOP * (len(system.processes) + 2)):
            yield _step(_everything_on(system.busy_links()), _able_to_move(system))


def _delivering_on_demand(system: Asynchronous, dice: Dice, longest: int) -> Iterator[Step]:
    """Yield the steps of `lazy`. No update waits for more than `longest` of them."""
    due: dict[Link, int] = {}
    # For a link that would not enable its receiver: its latest update when that was found.
    idle: dict[Link, int] = {}
    for now in count():
        links, movers = system.busy_links(), _able_to_move(system)
        due = {link: due.get(link) or now + 1 + dice.below(longest) for link in links}
        deliveries = _everything_on(link for link in links if due[link] <= now)
        for link in links:
            latest = next(reversed(link.updates))
            if due[link] <= now or link.receiver in system.thinking or idle.get(link) == latest:
                continue
            if not (wanted := _updates_to_wake(system, link)):
                idle[link] = latest
            elif dice.chance(0.75):
                deliveries += [(link.sender, link.receiver)] * wanted
        if links and not (deliveries or movers) and all(link in idle for link in links):
            deliveries = _everything_on([dice.pick(links)])[:1]
        turns = [
            v for v in dict.fromkeys([*movers, *(v for _, v in deliveries)]) if dice.chance(0.75)
        ]
        turns = [v for v in turns if not system.disturbances.holds_back(v)]
        told = {*turns, *(receiver for _, receiver in deliveries)}
        idle = {link: idle[link] for link in links if link in idle and link.receiver not in told}
        yield _step(deliveries, turns)


def pct(system: Asynchronous, dice: Dice, choice: int | None) -> Iterator[Step]:
    """The priorities of Burckhardt, Kothari, Musuvathi and Nagarakatte's PCT (2010).

    Each process and each link has a random priority, and the highest that has work goes next. At
    random moments the one that has just gone drops below all others. PCT draws those moments within
    a run of known length; here they keep coming, at a rate that is drawn once.
    """
    priorities: dict[Link | int, float] = {}

    def priority(owner: Link | int) -> float:
        return (
            priorities[owner]
            if owner in priorities
            else priorities.setdefault(owner, dice.random())
        )

    size, lowest = len(system.processes) + len(system.links), 0
    steps_between_drops = size * dice.pick((0.5, 1, 4, math.inf))
    while True:
        for _ in range(_patience(system, dice)):
            pending: list[Link | int] = [*system.busy_links(), *_able_to_move(system)]
            owner = max(pending, key=priority, default=None)
            if isinstance(owner, Link):
                backlog = len(owner.updates)
                arriving = backlog if backlog > _LONGEST_QUEUE else 1
                yield _step([(owner.sender, owner.receiver)] * arriving, [])
            else:
                yield _step([], [] if owner is None else [owner])
            if owner is not None and dice.chance(1 / steps_between_drops):
                priorities[owner] = lowest = lowest - 1
        yield _step(_everything_on(system.busy_links()), _able_to_move(system))
        if dice.chance(0.5):
            priorities.clear()


_TACTICS: dict[str, LinkTactic] = {
    "prompt": prompt,
    "lazy": lazy,
    "pct": pct,
    "slow-link": slow_link,
    "slow-links": slow_links,
    "slow-process": slow_process,
}


def link_tactic(
    system: Asynchronous, name: str | None, choice: int | None
) -> Iterator[Step] | None:
    """Return the steps of the tactic of that name, or None if `async` has no such tactic."""
    if name not in _TACTICS:
        return None
    return _TACTICS[name](system, Dice(system.choices.seed, f"tactic {choice}"), choice)

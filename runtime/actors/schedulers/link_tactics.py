"""Tactics for `async`: orders of events that its own delays, of 1 to 8 ticks, hardly ever make.

Whatever a tactic puts off, it serves when nothing else is left to do, or when its *patience* has
run out. They work for the whole run, so a protocol meets them while its closure is watched too.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import count, filterfalse, islice
from typing import Any

from cholla.runtime.actors.links import OLDEST, Arrival, Link
from cholla.runtime.actors.schedulers.interface import Events
from cholla.runtime.actors.schedulers.tactics import Scene, Tactics
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.verdict import Broken, Hung

_STEPS_FOR_A_HOP = 4
"""What it takes on average to deliver an update and to act on it, at even odds for each."""
_LONGEST_QUEUE = 4
"""A link that is not meant to be slow catches up beyond this, as it must under refreshes."""

Slow = Collection[Delivery | int]


def _able_to_move(scene: Scene) -> list[int]:
    waiting, disturbances = scene.system.waiting, scene.system.disturbances
    return [*filterfalse(disturbances.holds_back, waiting)] if disturbances.paused else [*waiting]


def _everything_on(links: Iterable[Link]) -> list[Arrival]:
    return [(link, number) for link in links for number in link.updates]


def _next_on(link: Link) -> list[Arrival]:
    return _everything_on([link]) if len(link.updates) > _LONGEST_QUEUE else [(link, OLDEST)]


def _steps_to_cross(scene: Scene) -> int:
    return _STEPS_FOR_A_HOP * (len(scene.system.processes) + 2)


def _patience(scene: Scene) -> int:
    """Return the steps for news to cross the graph once or twice, and now and then many times."""
    return scene.dice.pick((1, 1, 2, 2, 2, 4, 4, 12)) * _steps_to_cross(scene)


def prompt(scene: Scene) -> Iterator[Events]:
    """Every update arrives at once, and whoever has waited longest takes a turn.

    No move is ever made on a stale copy, and no dice are rolled. So in a shrunk failure, all that
    is odd about the order must stand in its schedule.
    """
    while True:
        able = (v for v in scene.system.waiting if not scene.system.disturbances.holds_back(v))
        yield Events(_everything_on(scene.links.busy()), list(islice(able, 1)))


def _with_some_slow(scene: Scene, slow: Slow) -> Iterator[Events]:
    """Yield steps in which `slow` links and processes wait, and all others act at even odds."""
    dice, patience = scene.dice, _patience(scene)
    while True:
        links, movers = scene.links.busy(), _able_to_move(scene)
        late_links = [link for link in links if link.ends in slow]
        late_movers = [process for process in movers if process in slow]
        is_stalled = len(late_links) == len(links) and len(late_movers) == len(movers)
        patience -= bool(late_links or late_movers)
        if patience <= 0 or (is_stalled and dice.chance(0.5)):
            patience = _patience(scene)
            yield Events(_everything_on(late_links), late_movers)
        elif is_stalled and (late_links or late_movers):
            # One event at a time lets a receiver act on each old value in turn.
            late = dice.pick(list[Link | int]([*late_links, *late_movers]))
            yield Events([(late, OLDEST)]) if isinstance(late, Link) else Events((), [late])
        else:
            going = [link for link in links if link.ends not in slow and dice.chance(0.5)]
            turns = [v for v in movers if v not in slow and dice.chance(0.5)]
            yield Events([arrival for link in going for arrival in _next_on(link)], turns)


def _one_link(scene: Scene) -> Slow:
    """One link lags far behind all the others."""
    return {_picked_on(scene, sorted(scene.links.by_ends) or [(0, 0)])}


def _one_process(scene: Scene) -> Slow:
    """One process takes its turns long after all the others."""
    return {_picked_on(scene, scene.network.ids or [0])}


def _picked_on(scene: Scene, among: Any) -> Any:
    return scene.dice.pick(among) if scene.choice is None else among[scene.choice % len(among)]


def _some_links(scene: Scene) -> Slow:
    """Several links lag: both ways of an edge, all into or out of a process, or some at random."""
    dice, links = scene.dice, sorted(scene.links.by_ends) or [(0, 0)]
    sender, receiver = first = dice.pick(links)
    others = [
        [(receiver, sender)],
        [link for link in links if link[0] == sender],
        [link for link in links if link[1] == receiver],
        *([link for link in links if dice.chance(share)] for share in (0.15, 0.3, 0.3, 0.5)),
    ]
    return {first, *dice.pick(others)}


SLOW = {"slow-link": _one_link, "slow-links": _some_links, "slow-process": _one_process}
"""The tactics that pick on some links or processes, each with the way in which it picks them."""


def _would_be_enabled(scene: Scene, link: Link, number: int) -> bool:
    """Say whether the receiver would be enabled on an update. So it counts if its rule fails."""
    instance, observed = scene.system.instance, scene.system.processes[link.receiver]
    copies = {**observed.copies, link.ends[0]: link.updates[number][1]}
    # The process may never have this view, so the coverage of the rule must not hear of it.
    on_rule, instance.on_rule = instance.on_rule, None
    try:
        return bool(instance.options(instance.view(link.receiver, observed.view.stored, copies)))
    except Hung:
        raise
    except Broken:
        return True
    finally:
        instance.on_rule = on_rule


class _Foresight:
    """Finds the updates that would enable their receivers, without asking the rule twice."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        # For each receiver: what it knew when it was last asked about, and the answers by update.
        self._known: dict[int, tuple[object, dict[int | None, bool]]] = {}

    def enough_to_wake(self, link: Link) -> list[Arrival]:
        """Return those of a link's updates that would enable its receiver: one, all, or none."""
        oldest, *later = link.updates
        if self._wakes(link, oldest):
            return [(link, oldest)]
        return _everything_on([link]) if later and self._wakes(link, later[-1]) else []

    def _wakes(self, link: Link, number: int) -> bool:
        system = self._scene.system
        observed, network = system.processes[link.receiver], system.instance.network
        state, answers = self._known.get(link.receiver) or (None, {})
        if state != (network, observed.view.stored, observed.copies):
            state, answers = (network, observed.view.stored, observed.copies.copy()), {}
            self._known[link.receiver] = state, answers
        # All updates that only repeat what the receiver knows leave it with the same view.
        key = None if link.updates[number][1] is observed.copies[link.ends[0]] else number
        if key not in answers:
            answers[key] = _would_be_enabled(self._scene, link, number)
        return answers[key]


def lazy(scene: Scene) -> Iterator[Events]:
    """An update arrives early only if it enables its receiver. All others wait, each its own time.

    So the run goes on at full speed, while every copy that it can do without grows stale. That
    covers many slow links at once, without having to guess which of them matter.
    """
    while True:
        longest = _patience(scene)
        yield from islice(_delivering_on_demand(scene, longest), 4 * longest)
        # Copies from before a recovery excuse a breach, so now and then all must become current.
        for _ in range(_steps_to_cross(scene)):
            yield Events(_everything_on(scene.links.busy()), _able_to_move(scene))


def _delivering_on_demand(scene: Scene, longest: int) -> Iterator[Events]:
    """Yield the steps of `lazy`. No update waits for more than `longest` of them."""
    system, dice, due = scene.system, scene.dice, dict[Link, int]()
    # For a link that would not enable its receiver: its latest update when that was found.
    idle: dict[Link, int] = {}
    foresight = _Foresight(scene)
    for now in count():
        links, movers = scene.links.busy(), _able_to_move(scene)
        due = {link: due.get(link) or now + 1 + dice.below(longest) for link in links}
        arrivals = _everything_on([link for link in links if due[link] <= now])
        for link in links:
            if due[link] <= now or link.receiver in system.waiting:
                continue
            if idle.get(link) == (latest := next(reversed(link.updates))):
                continue
            if not (wanted := foresight.enough_to_wake(link)):
                idle[link] = latest
            elif dice.chance(0.75):
                arrivals += wanted
        if links and not (arrivals or movers) and all(link in idle for link in links):
            arrivals = [(dice.pick(links), OLDEST)]
        receivers = [link.receiver for link, _ in arrivals]
        turns = [v for v in dict.fromkeys([*movers, *receivers]) if dice.chance(0.75)]
        turns = [v for v in turns if not system.disturbances.holds_back(v)]
        told = {*turns, *receivers}
        idle = {link: idle[link] for link in links if link in idle and link.receiver not in told}
        yield Events(arrivals, turns)


def pct(scene: Scene) -> Iterator[Events]:
    """The priorities of Burckhardt, Kothari, Musuvathi and Nagarakatte's PCT (2010).

    Each process and each link has a random priority, and the highest that has work goes next. At
    random moments the one that has just gone drops below all others. PCT draws those moments within
    a run of known length; here they keep coming, at a rate that is drawn once.
    """
    dice, lowest = scene.dice, 0
    priorities = defaultdict[Link | int, float](dice.random)
    size = len(scene.system.processes) + len(scene.links.by_ends)
    steps_between_drops = size * dice.pick((0.5, 1, 4, math.inf))
    while True:
        for _ in range(_patience(scene)):
            pending: list[Link | int] = [*scene.links.busy(), *_able_to_move(scene)]
            owner = max(pending, key=priorities.__getitem__, default=None)
            if isinstance(owner, Link):
                yield Events(_next_on(owner))
            else:
                yield Events((), [] if owner is None else [owner])
            if owner is not None and dice.chance(1 / steps_between_drops):
                priorities[owner] = lowest = lowest - 1
        yield Events(_everything_on(scene.links.busy()), _able_to_move(scene))
        if dice.chance(0.5):
            priorities.clear()


def _picking_on(pick: Callable[[Scene], Slow]) -> Callable[[Scene], Iterator[Events]]:
    return lambda scene: _with_some_slow(scene, pick(scene))


TACTICS: Tactics = {"prompt": prompt, "lazy": lazy, "pct": pct}
TACTICS |= {name: _picking_on(pick) for name, pick in SLOW.items()}

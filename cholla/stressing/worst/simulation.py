"""Playing an adversary quickly, without the actors.

Each distinct value of the registers gets a number, so a configuration is a list of integers, and
the rule's options are cached for each view. After a step only the movers and their neighbours are
evaluated again.

In each step the daemon scores the best move of each enabled process, and moves the processes with
the highest scores. A score is a bonus for the kind of move, plus a weighted sum of the `FEATURES`:

    keeps others enabled    how many more processes are enabled after the move than before
    priority                the adversary's fixed priority for the process
    waited                  how long the process has been enabled
    owed                    whether the current round is still waiting for the process
    potential               how the move changes the protocol's `@decreasing` claim, if it has one

This is a second executor beside the run's one loop, because an adversary must try each move before
it chooses one. Here that is a lookup, and is undone at no cost. An actor cannot take a move back,
and each of its moves costs messages and a pass of Trio's loop. The steps that a daemon allows still
come from its one `StepRule`, and the moves from `Instance.options`.

No verdict rests on a simulation. What it finds becomes a scenario, and the actors run that.
"""

from __future__ import annotations

import math
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple

import attrs

from cholla.checking.engine import pinned_move
from cholla.runtime.model.claims import Decreasing
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.local import local_of
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.steps import StepRule
from cholla.runtime.model.verdict import Broken
from cholla.runtime.monitor.claims import Counts

FEATURES = ("keeps others enabled", "priority", "waited", "owed", "potential")
_COST_OF_A_NEW_VIEW = 10


@attrs.frozen
class Adversary:
    """A start, and a daemon that ranks the enabled processes by a weighted sum of `FEATURES`.

    Attributes:
        start, priorities: For each process in order, the number of its value, and its priority.
        weights: The weight of each feature.
        width: The share of the enabled processes that move with the best, if the daemon allows.
        bonuses: What is added to the score of the moves of some kinds; see `Simulation.kinds`.
        overrides: For some steps, by index, the rank of the first mover and another width.
    """

    start: tuple[Any, ...]
    priorities: tuple[float, ...]
    weights: tuple[float, ...]
    width: float
    bonuses: dict[Any, float]
    overrides: dict[int, tuple[int, float]]


class Played(NamedTuple):
    """The execution that an adversary produced.

    Attributes:
        activity: The sum, over the steps, of the shares of a local specification, or else of the
            enabled processes. It breaks ties between executions of equal length.
        steps: For each step, the place and the new value of each mover.
        fails: Whether the rule made a mistake, such as raising or leaving its domain.
        total: The sum, over the steps, of the protocol's own measure if one is asked for.
    """

    counts: Counts
    activity: int
    steps: list[list[tuple[int, int]]]
    fails: bool
    total: float = 0


def _as_number(potential: Any) -> float:
    """Return a potential as one number. In a tuple, earlier parts weigh more."""
    parts = potential if isinstance(potential, tuple) else (potential,)
    return sum(float(part) / 8**place for place, part in enumerate(parts))


class Simulation:
    """Plays adversaries on one instance, and keeps its cache from one play to the next.

    A process is known by its place in the network, and a value of its registers by its number.

    Attributes:
        values: The registers that each number stands for.
        kinds: For each move seen, as (place, old value, new value), the two keys under which it
            can get a bonus. One is its action, or else its old and new registers. The other is
            its place and new registers.
        work: A measure of the effort so far, which does not depend on the machine.
    """

    def __init__(self, instance: Instance, daemon: StepRule, measure: str = "") -> None:
        self.instance, self.daemon, network = instance, daemon, instance.network
        self._ids = list(network.ids)
        self.nearby = [[network.places[u] for u in (v, *network.neighbours[v])] for v in self._ids]
        self._keys = [itemgetter(*places) for places in self.nearby]
        self._known: list[dict[Any, tuple[tuple[int, ...], int]]] = [{} for _ in self._ids]
        self.values: list[Any] = []
        self._numbers: dict[Any, int] = {}
        self.kinds: dict[tuple[int, int, int], tuple[Any, ...]] = {}
        self._local = None if instance.protocol.silent else local_of(instance.protocol)
        self._potential = next(
            (c for c in instance.properties.claims if type(c) is Decreasing), None
        )
        self.own_measure = next(
            (m for m in instance.properties.measures if m.name == measure), None
        )
        self._most_steps = 1000 + 20 * network.n**2 + max(instance.limits().values(), default=0)
        self.work = 0

    def number(self, registers: Any) -> int:
        """Return the number of a value of the registers, giving it the next one if it is new."""
        if (number := self._numbers.setdefault(registers, len(self.values))) == len(self.values):
            self.values.append(registers)
        return number

    def configuration(self, state: list[int]) -> Configuration:
        return FrozenMap(zip(self._ids, map(self.values.__getitem__, state), strict=True))

    def _entry(self, place: int, state: list[int]) -> tuple[tuple[int, ...], int]:
        """Return the values that a process can move to, and its share of the specification."""
        key = self._keys[place](state)
        if (entry := self._known[place].get(key)) is None:
            instance, local = self.instance, self._local
            own, *others = ((self._ids[u], self.values[state[u]]) for u in self.nearby[place])
            view = instance.view(*own, dict(others))
            targets, flat = [], instance.record.flat
            for registers, action, _ in chain.from_iterable(instance.options(view)):
                instance.require_legal(view, registers)
                targets.append(self.number(registers))
                if (move := (place, state[place], targets[-1])) not in self.kinds:
                    new = flat(registers)
                    self.kinds[move] = (action or (flat(view.stored), new), (place, new))
            share = local.share(instance.count(local.predicate, view.copy())) if local else 0
            entry = self._known[place][key] = tuple(targets), share
            self.work += _COST_OF_A_NEW_VIEW * len(instance.record.fields)
        return entry

    def _has_converged(self, state: list[int], shares: int) -> bool:
        if self._local:
            return shares == self._local.wanted
        if self.instance.protocol.silent:
            return False
        self.work += len(state)
        return self.instance.judge(self.configuration(state)) is None

    def _best_move(
        self, place: int, state: list[int], entries: list[Any], adversary: Adversary
    ) -> Any:
        """Return the score and new value of a process's best move, looking one move ahead."""
        enabling_weight, _, _, _, potential_weight = adversary.weights
        nearby, old, best = self.nearby[place], state[place], (-math.inf, 0)
        potential = self._potential if potential_weight else None
        before = self._potential_of(potential, state) if potential else 0
        for value in entries[place][0]:
            state[place], gain = value, 0
            for other in nearby:
                gain += bool(self._entry(other, state)[0]) - bool(entries[other][0])
            rise = self._potential_of(potential, state) - before if potential else 0
            bonus = sum([adversary.bonuses.get(kind, 0) for kind in self.kinds[place, old, value]])
            best = max(best, (enabling_weight * gain + potential_weight * rise + bonus, value))
            self.work += len(nearby)
        state[place] = old
        return best

    def _potential_of(self, potential: Decreasing, state: list[int]) -> float:
        self.work += len(state)
        return _as_number(potential.observe(self.instance.ask, self.configuration(state)))

    def _movers(self, scores: dict[int, float], rank: int, width: float) -> list[int]:
        """Choose a step's movers in the order of their scores, beginning at `rank`."""
        if not rank and (self.daemon.one_mover or not width):
            return [max(scores, key=scores.__getitem__)]
        ranked = sorted(scores, key=scores.__getitem__, reverse=True)
        rank %= len(ranked)
        movers = (ranked[rank:] + ranked[:rank])[: 1 + int(width * len(ranked))]
        if self.daemon.apart == "nobody":
            return movers
        network = self.instance.network
        kept = self.daemon.compatible(network, (self._ids[place] for place in movers))
        return [network.places[v] for v in kept]

    def play(self, adversary: Adversary, most_work: float = math.inf) -> Played:
        """Play until the execution converges, fails or repeats, or `work` exceeds `most_work`."""
        steps: list[list[tuple[int, int]]] = []
        try:
            return self._play(adversary, steps, most_work)
        except Broken:
            return Played(Counts(0, 0, 0), 0, steps, fails=True)

    def _play(
        self, adversary: Adversary, steps: list[list[tuple[int, int]]], most_work: float
    ) -> Played:
        state, nearby, all_move = list(adversary.start), self.nearby, self.daemon.all_move
        _, priority_weight, waiting_weight, pending_weight, _ = adversary.weights
        entries = [self._entry(place, state) for place in range(len(state))]
        since = {place: 0 for place, entry in enumerate(entries) if entry[0]}
        shares, unscored, seen = sum(entry[1] for entry in entries), set(since), set[int]()
        scores, targets, pending = dict[int, float](), dict[int, int](), set[int]()
        rounds = moves = activity = fingerprint = 0
        total, measure = 0.0, self.own_measure
        while since and not self._has_converged(state, shares):
            if fingerprint in seen or len(steps) > self._most_steps or self.work > most_work:
                break
            seen.add(fingerprint)
            if not pending:
                rounds, pending = rounds + 1, set(since)
                if pending_weight:
                    unscored |= pending
            for place in unscored & since.keys():
                if all_move and len(entries[place][0]) == 1:
                    targets[place] = entries[place][0][0]
                    continue
                score, targets[place] = self._best_move(place, state, entries, adversary)
                score += priority_weight * adversary.priorities[place] - waiting_weight * since[
                    place
                ] / len(state)
                scores[place] = score + pending_weight if place in pending else score
            override = adversary.overrides.get(len(steps)) or (0, adversary.width)
            movers = list(since) if all_move else self._movers(scores, *override)
            steps.append([(place, targets[place]) for place in movers])
            moves, activity = moves + len(movers), activity + (shares or len(since))
            touched = set()
            for place in movers:
                fingerprint ^= hash((place, state[place], 0.5)) ^ hash((place, targets[place], 0.5))
                state[place] = targets[place]
                touched.update(nearby[place])
                del since[place]
                pending.discard(place)
            for place in touched:
                shares -= entries[place][1]
                entries[place] = entry = self._entry(place, state)
                shares += entry[1]
                if entry[0]:
                    since.setdefault(place, len(steps))
                else:
                    since.pop(place, None)
                    scores.pop(place, None)
                    pending.discard(place)
            unscored = touched if all_move else {u for place in touched for u in nearby[place]}
            self.work += len(touched) + 5
            if measure:
                total += measure.number(self.instance.ask(measure, self.configuration(state)))
                self.work += len(state)
        self.work += len(state) + 5
        return Played(Counts(rounds, len(steps), moves), activity, steps, False, total)

    def schedule(self, adversary: Adversary, played: Played) -> list[list[Any]]:
        """Return the steps as a scenario has them."""
        config, schedule = dict(self.configuration(list(adversary.start))), []
        for step in played.steps:
            after = {self._ids[place]: self.values[value] for place, value in sorted(step)}
            schedule.append(
                [pinned_move(self.instance, config, v, new) for v, new in after.items()]
            )
            config |= after
        return schedule

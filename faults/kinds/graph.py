"""Faults that change the graph.

Such a fault either names its edges or vertices, or leaves them to the seed. A named change may lead
to any graph. A random change is found by trying single changes until one leaves a graph that the
protocol is meant for.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import ClassVar

import attrs

from cholla.faults.keys import BY_STATE, FaultKeys
from cholla.faults.kinds.kind import Kind
from cholla.faults.newcomers import enrol_joiners
from cholla.faults.strikes import Strike
from cholla.faults.target import Target
from cholla.faults.victims import victim_count
from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.network import Change, Edge, Network
from cholla.runtime.model.rewiring import Rewirable, Stage

_TRIES = 300
"""How many random candidates are tried, to find a change that keeps the graph in its family."""
_TRIES_IN_STRESS = 8


def _edge(a: int, b: int) -> Edge:
    return min(a, b), max(a, b)


def _in_random_order(options: Sequence[int], dice: Dice) -> Iterator[int]:
    if len(options) <= _TRIES:
        return iter(dice.sample(options, len(options)))
    return (dice.pick(options) for _ in range(_TRIES))


class GraphKind(Kind):
    """A subclass says which change a fault names, and lists the candidates for a random one."""

    changes_graph = True

    def check(self, fault: FaultKeys) -> None:
        if fault.selectors not in ([], ["edges"], ["count"]):
            raise InputError(f"a {self.name} fault takes edges or count, not {fault.selectors[0]}")

    def named_change(self, fault: FaultKeys, network: Network, strict: bool) -> Change:
        """Return the part of the change that can be made. If `strict`, all of it must be."""
        raise NotImplementedError

    def candidates(self, network: Network, joiner: int, dice: Dice) -> Iterator[Change]:
        """Yield single changes in random order, whether or not they keep the family."""
        raise NotImplementedError

    def candidates_in_stress(self, network: Network, dice: Dice) -> Iterator[Change]:
        """Yield a few changes, after each of which the processes are still numbered from 1 to n."""
        return islice(self.candidates(network, network.n + 1, dice), _TRIES_IN_STRESS)

    def with_repairs(self, change: Change, network: Network, dice: Dice) -> Iterator[Change]:
        """Yield a change together with others, without which a ring or a tree could not have it."""
        return iter(())

    def change(
        self,
        fault: FaultKeys,
        instance: Rewirable,
        stage: Stage,
        spare: list[int],
        dice: Dice,
        strict: bool = False,
    ) -> Change:
        """Return the change that a fault names; or as many random ones as it asks for, as one.

        The identifiers of the processes that join at random are removed from `spare`.
        """
        if not fault.is_random:
            return self.named_change(fault, stage.network, strict)
        made, network = Change(), stage.network
        for _ in range(victim_count(fault, network) or 1):
            for change in self.candidates(network, spare[0] if spare else 0, dice):
                # The changes are applied together, so it is their sum that must suit the protocol.
                if not instance.objection_to(changed := instance.after(stage, made + change)):
                    made, network = made + change, changed.network
                    del spare[: len(change.joined)]
                    break
            else:
                break
        return made

    async def land(self, strike: Strike, target: Target) -> None:
        instance, fault = target.instance, strike.fault
        assert isinstance(instance, Rewirable)
        spare = enrol_joiners(fault, instance.network) if fault.unreserved else target.spare
        change = self.change(fault, instance, instance.stage, spare, strike.dice)
        await target.rewire(strike, change)

    def whom(self, victims: str, edges: str) -> str:
        return edges or "nothing"

    def shortfalls(self, name: str, landed: Sequence[Strike]) -> Iterator[str]:
        changes = [strike.change for strike in landed if strike.change]
        made = sum(len(c.left or c.joined or c.cut or c.added) for c in changes)
        if not landed[0].fault.is_random:
            yield from () if made else [f"{name} tested nothing, for it changed nothing"]
        elif made < (asked := sum(strike.asked for strike in landed)):
            yield f"{name} found only {made:,} of {asked:,} changes that keep the family"


class EdgeKind(GraphKind):
    keys: ClassVar[tuple[str, ...]] = ("edges",)

    def obstacle(self, exists: bool, ends_there: int) -> str | None:
        """Say why a named edge cannot come or go, if it cannot."""
        raise NotImplementedError

    def named_edges(self, fault: FaultKeys, network: Network, strict: bool) -> tuple[Edge, ...]:
        edges, present = [], network.neighbours
        for a, b in dict.fromkeys(_edge(*map(network.identify, e)) for e in fault.edges or ()):
            obstacle = self.obstacle(b in present.get(a, ()), (a in present) + (b in present))
            if obstacle and strict:
                raise InputError(f"the edge {network.name(a)} - {network.name(b)} {obstacle}")
            if not obstacle:
                edges.append((a, b))
        return tuple(edges)


class RemoveEdge(EdgeKind):
    name, in_turn = "remove-edge", "edge"

    def obstacle(self, exists: bool, ends_there: int) -> str | None:
        return None if exists else "is not there then"

    def named_change(self, fault: FaultKeys, network: Network, strict: bool) -> Change:
        return Change(cut=self.named_edges(fault, network, strict))

    def candidates(self, network: Network, joiner: int, dice: Dice) -> Iterator[Change]:
        for v in _in_random_order(network.ids, dice):
            others = islice(_in_random_order(network.neighbours[v], dice), 8)
            yield from (Change(cut=(_edge(v, u),)) for u in others)

    def with_repairs(self, change: Change, network: Network, dice: Dice) -> Iterator[Change]:
        """Another edge links the two parts again."""
        side = network.after(change).distances(change.cut[0][0])
        if rest := [v for v in network.ids if v not in side]:
            edge = _edge(dice.pick(list(side)), dice.pick(rest))
            yield from [attrs.evolve(change, added=(edge,))] if edge not in change.cut else ()


class AddEdge(EdgeKind):
    name, adds_edges = "add-edge", True

    def obstacle(self, exists: bool, ends_there: int) -> str | None:
        if exists:
            return "is there already"
        return "lacks an end then; use join" if ends_there < 2 else None

    def named_change(self, fault: FaultKeys, network: Network, strict: bool) -> Change:
        return Change(added=self.named_edges(fault, network, strict))

    def candidates(self, network: Network, joiner: int, dice: Dice) -> Iterator[Change]:
        for a, b in self._pairs(network, dice):
            if a != b and b not in network.neighbours[a]:
                yield Change(added=((a, b),))

    def _pairs(self, network: Network, dice: Dice) -> Iterator[Edge]:
        ids, neighbours = network.ids, network.neighbours
        if network.n**2 <= 2 * _TRIES:
            pairs = list(combinations(ids, 2))
            yield from dice.sample(pairs, len(pairs))
            return
        for attempt in range(_TRIES):
            # In a sparse family, only processes that are near each other can be linked.
            a = b = dice.pick(ids)
            for _ in range(2 + dice.below(3)):
                b = dice.pick(neighbours[b] or (b,)) if attempt % 2 else dice.pick(ids)
            yield _edge(a, b)


def _with_their_edges(victims: str, edges: str) -> str:
    return f"{victims} ({edges})" if edges else "nothing"


def _leaving(network: Network, processes: Sequence[int]) -> Change:
    cut = {_edge(v, u) for v in processes for u in network.neighbours[v]}
    return Change(left=tuple(processes), cut=tuple(sorted(cut)))


class Leave(GraphKind):
    name, in_turn = "leave", "vertex"

    def check(self, fault: FaultKeys) -> None:
        if fault.victims in BY_STATE:
            raise InputError(f'a leave fault cannot take victims = "{fault.victims}"')

    def named_change(self, fault: FaultKeys, network: Network, strict: bool) -> Change:
        victims = self.victims(fault, network, Dice(0, "unused"))
        if strict and len(victims) < len(set(fault.vertices or ())):
            raise InputError("a process that is to leave is not there then")
        return _leaving(network, victims)

    def candidates(self, network: Network, joiner: int, dice: Dice) -> Iterator[Change]:
        return (_leaving(network, [v]) for v in _in_random_order(network.ids, dice))

    def candidates_in_stress(self, network: Network, dice: Dice) -> Iterator[Change]:
        """The last process leaves."""
        if (last := network.n) > 2:
            yield (change := _leaving(network, [last]))
            yield from self.with_repairs(change, network, dice)

    def with_repairs(self, change: Change, network: Network, dice: Dice) -> Iterator[Change]:
        """The two neighbours of the one that leaves are linked."""
        others = network.neighbours[change.left[0]]
        if len(others) == 2 and others[1] not in network.neighbours[others[0]]:
            yield attrs.evolve(change, added=((others[0], others[1]),))

    def whom(self, victims: str, edges: str) -> str:
        return _with_their_edges(victims, edges)


class Join(EdgeKind):
    name, keys = "join", ("edges", "unreserved")
    adds_edges = brings_processes = True

    def check(self, fault: FaultKeys) -> None:
        if fault.unreserved and not (fault.follows_a_step and not fault.repeats):
            raise InputError("unreserved goes with a join that lands once, at a step")
        super().check(fault)

    def obstacle(self, exists: bool, ends_there: int) -> str | None:
        return "has no new end; use add-edge" if ends_there == 2 else None

    def named_change(self, fault: FaultKeys, network: Network, strict: bool) -> Change:
        edges = self.named_edges(fault, network, strict)
        joined = {v for edge in edges for v in edge if v not in network.neighbours}
        return Change(joined=tuple(sorted(joined)), added=edges)

    def candidates(self, network: Network, joiner: int, dice: Dice) -> Iterator[Change]:
        for v in _in_random_order(network.ids, dice):
            yield Change(joined=(joiner,), added=(_edge(v, joiner),))

    def candidates_in_stress(self, network: Network, dice: Dice) -> Iterator[Change]:
        if network.edges and dice.chance(0.5):
            yield from self.with_repairs(Change(joined=(network.n + 1,)), network, dice)
        yield from super().candidates_in_stress(network, dice)

    def with_repairs(self, change: Change, network: Network, dice: Dice) -> Iterator[Change]:
        """The newcomer takes the place of an edge."""
        if network.edges:
            (a, b), (new,) = dice.pick(network.edges), change.joined
            yield Change(joined=(new,), cut=((a, b),), added=(_edge(a, new), _edge(b, new)))

    def whom(self, victims: str, edges: str) -> str:
        return _with_their_edges(victims, edges)

"""An instance in which processes and links can fail for good.

The processes are not told, so `network` stays the whole graph, and rules get their views from it.
The specification, the claims and the measures get the *surviving network*: the processes that are
up, and the links that work in both directions. A protocol for `"any"` graph is judged on all of
that. Any other is judged on each component that it is meant for, and on the others not at all.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, TypeVar

import attrs

from cholla.runtime.errors import InputError, Unsuitable
from cholla.runtime.model.claims import Bound, Moves, Wish
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.declarations import Declared, plain
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.local import Predicate
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.narrowing import Loss, suspects_in
from cholla.runtime.model.network import Change, Lost, Network
from cholla.runtime.model.options import Options
from cholla.runtime.model.protocol import Violation
from cholla.runtime.model.rewiring import Rewirable
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.verdict import Broken, Hung
from cholla.runtime.model.view import ORIENTED, View

T = TypeVar("T")
Registers = Mapping[int, Any]


@attrs.frozen
class Survivors:
    """What lasting failures have left.

    Attributes:
        dead: The processes that are down for good.
        severed: The links that carry nothing any more, those of the dead included.
        whole: The protocol on the surviving network, whose `lost` has who has lost whom.
        parts: The protocol on each network that is judged: the whole, or some of its components.
        judged: The processes of those.
        watched: Those that must fall silent: the judged, and whoever can still reach them.
        unfit: Each of the other components, with the reason why it is not judged.
    """

    dead: frozenset[int]
    severed: frozenset[Delivery]
    whole: Instance
    parts: list[Instance]
    judged: frozenset[int]
    watched: frozenset[int]
    unfit: list[tuple[Network, str]]

    @property
    def is_split(self) -> bool:
        return len(self.parts) + len(self.unfit) > 1

    def lost_by(self, process: int) -> tuple[int, ...]:
        return self.whole.network.lost[process]


def _surviving(network: Network, dead: Collection[int], severed: Collection[Delivery]) -> Network:
    cut = sorted({(min(link), max(link)) for link in severed})
    lost = defaultdict[int, list[int]](list)
    for a, b in cut:
        lost[a].append(b)
        lost[b].append(a)
    by_process = Lost({v: tuple(sorted(gone)) for v, gone in lost.items() if v not in dead})
    return attrs.evolve(network.after(Change(left=tuple(dead), cut=tuple(cut))), lost=by_process)


def _components(network: Network) -> Iterator[Network]:
    seen = set[int]()
    for process in (v for v in network.ids if v not in seen):
        seen.update(members := sorted(network.distances(process)))
        yield attrs.evolve(network, neighbours={v: network.neighbours[v] for v in members})


class Surviving(Rewirable):
    """An instance that hides lasting failures from the rule, and shows them to all other code.

    Attributes:
        excused: By cause, the rule's mistakes in views that it is not meant for. It does nothing
            there, as on a graph that it is not meant for.
    """

    def __init__(self, first: Instance) -> None:
        super().__init__(first)
        self.excused: dict[object, str] = {}

    def mark_failed(self, dead: Iterable[int], is_severed: Callable[[Delivery], bool]) -> None:
        """Work out what survives of the present network."""
        network = self.network
        gone = frozenset(filter(network.neighbours.__contains__, dead))
        links = ((u, v) for v, others in network.neighbours.items() for u in others)
        severed = frozenset(x for x in links if not gone.isdisjoint(x) or is_severed(x))
        self.survivors = None
        if not (gone or severed):
            return
        whole = _surviving(network, gone, severed)
        parts, unfit = [], []
        for part in [whole] if self.takes_any_graph else _components(whole):
            if objection := self._objection_to_part(part):
                unfit.append((part, objection))
            else:
                parts.append(self._on(part))
        judged = frozenset(v for part in parts for v in part.network.ids)
        is_one_way = not self.expiry and any((v, u) not in severed for u, v in severed)
        watched = frozenset(whole.ids) if is_one_way or not judged else judged
        self.survivors = Survivors(gone, severed, self._on(whole), parts, judged, watched, unfit)

    def _objection_to_part(self, part: Network) -> str | None:
        if part.leader is not None and part.leader not in part.ids and not self.takes_any_graph:
            return f"it lacks the leader, {part.titled(part.leader)}"
        renewed = self.stage.ever_renewed | part.lost.keys()
        return self.objection_to(attrs.evolve(self.stage, network=part, ever_renewed=renewed))

    def _on(self, network: Network) -> Instance:
        """Return the protocol on another network, for its specification and its claims alone."""
        if self.protocol.graphs in ORIENTED:  # Nobody has told the processes to turn round.
            ends, near = self.network.orientation, network.neighbours
            vars(network)["orientation"] = {
                v: tuple(u if u in near[v] else None for u in ends[v]) for v in near if v in ends
            }
        other = Instance.__new__(Instance)
        vars(other).update(vars(self), network=network, survivors=None)
        return other

    def objection(self) -> str | None:
        if not self.survivors:
            return super().objection()
        if self.survivors.parts:
            return None
        return next((why for _, why in self.survivors.unfit), "every process is down")

    # The rule.

    def true_view(self, process: int, config: Registers) -> View[Any]:
        """With expiry, that is the view once the process has found out whom it has lost."""
        others = {other: config[other] for other in self.sources[process]}
        if self.survivors and self.expiry:
            others.update(dict.fromkeys(self.survivors.lost_by(process)))
        return self.view(process, config[process], others)

    def options(self, view: View[Any], vetted: bool = False, is_narrowed: bool = False) -> Options:
        """Return a process's options. A mistake that is `excused` just leaves it disabled."""
        survivors, suspects = self.survivors, self.expiry and suspects_in(view)
        if not (survivors or suspects):
            return super().options(view, vetted)
        if survivors and view.id in survivors.dead:
            return ()
        is_bound = self.is_meant_for(view.id, suspects or ())
        try:
            options = Instance.options(self, view, vetted)
            if not is_bound:
                self.require_all_legal(view, options)
        except Unsuitable as error:  # A domain has no value left.
            self.excused.setdefault(str(error), str(error))
        except Broken as broken:
            if is_bound or isinstance(broken, Hung):
                raise
            self.excused.setdefault(broken.finding.cause, str(broken))
        else:
            return options
        return ()

    def is_meant_for(self, process: int, suspects: Iterable[int]) -> bool:
        """Say whether the rule must cope with a view that lacks these neighbours."""
        survivors = self.survivors
        if process not in survivors.judged if survivors else self.objection():
            return False
        lost = survivors.lost_by(process) if survivors else ()
        return self.takes_any_graph or all(other in lost for other in suspects)

    def count(self, predicate: Predicate, view: View[Any]) -> int:
        return super().count(predicate, self.narrowed(view, hides_timers=False))

    def count_many(self, predicate: Predicate, views: Iterable[View[Any]]) -> list[int]:
        return super().count_many(predicate, (self.narrowed(x, hides_timers=False) for x in views))

    # The specification, the claims and the measures.

    def _shown(self, part: Instance, config: Registers, confined: bool) -> FrozenMap[int, Any]:
        """Return the registers of a part. Unless `confined`, they may name lost neighbours."""
        network = part.network
        shown = {v: config[v] for v in network.ids}
        for v in network.lost.keys() & shown.keys():
            loss = Loss(self.record, self.scopes[v], network.lost[v])
            try:
                shown[v] = loss.confined(shown[v]) if confined else loss.renumbered(shown[v])
            except Unsuitable:
                continue
        return FrozenMap(shown)

    def _asking(self, call: Callable[[bool], T]) -> T:
        """Call a claim or a measure, with the registers confined if that is needed.

        With expiry they always are, as a rule sees them. Without, a protocol may be naming its
        lost neighbours on purpose, as a failure detector does.
        """
        try:
            return call(bool(self.expiry))
        except InputError:
            if self.expiry:
                raise
            return call(True)

    def judge(self, config: Registers) -> Violation | None:
        if not self.survivors:
            return super().judge(config)
        each = (self._judge_part(part, config) for part in self.survivors.parts)
        return next((violation for violation in each if violation is not None), None)

    def _judge_part(self, part: Instance, config: Registers) -> Violation | None:
        confined = self._shown(part, config, confined=True)
        if self.expiry or (as_held := self._shown(part, config, confined=False)) == confined:
            return part.judge(confined)
        trusting = [v for v in confined if confined[v] != as_held[v]]
        who = part.network.listing(trusting)
        try:
            violation = part.judge(as_held)
        except InputError:
            return Violation(f"the registers of {who} still name a lost neighbour", trusting)
        # A specification may rely on the domains, and so take a lost neighbour for a real one. A
        # protocol that can notice no silence has no other reason for naming one.
        if violation is None and self.protocol.silent and not self.timers:
            return part.judge(confined)
        return violation

    def judge_many(self, configs: Iterable[FrozenMap[int, Any]]) -> list[bool]:
        if not self.survivors:
            return super().judge_many(configs)
        return [self.judge(config) is None for config in configs]

    def ask(self, claim: Declared, *configs: Registers, moves: Moves | None = None) -> Any:
        """On several components, only `always` and `sometimes` can be asked: of each in turn."""
        if not (self.survivors and self.survivors.parts):
            return super().ask(claim, *configs, moves=moves)
        for part in self.survivors.parts:

            def call(confined: bool, part: Instance = part) -> Any:
                shown = (self._shown(part, config, confined) for config in configs)
                return part.ask(claim, *shown, moves=moves)

            answer = self._asking(call)
            if plain(answer) is not (not isinstance(claim, Wish)):
                break
        return answer

    def limits(self, daemon: Daemon | None = None) -> dict[Bound, int]:
        return {} if self.survivors and self.survivors.is_split else super().limits(daemon)

    def measured(self, config: Registers) -> list[Any]:
        if not self.survivors:
            return super().measured(config)
        whole = self.survivors.whole
        return self._asking(lambda confined: whole.measured(self._shown(whole, config, confined)))

    def expected(self) -> Registers | None:
        if not self.survivors:
            return super().expected()
        each = [part.expected() for part in self.survivors.parts]
        if any(outputs is None for outputs in each):
            return None
        return dict(sorted(pair for outputs in each for pair in (outputs or {}).items()))

    def outputs(self, config: Registers) -> dict[int, Any]:
        """A process that is down for good has none."""
        dead = self.survivors.dead if self.survivors else ()
        return {v: output for v, output in super().outputs(config).items() if v not in dead}

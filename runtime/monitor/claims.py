"""Judging the claims that a protocol makes about itself, step by step.

A *bound* limits the rounds, steps or moves that convergence takes. A *lemma* relates the
configuration before a step to the one after it. Both speak of executions without faults, so they
are judged only on a stretch of the run that no fault disturbs. Slow links and processes are no
such disturbance, since the daemon may be that slow by itself. For each claim the watch also records
how far the run tested it, so that a report can tell a claim that held from one that never applied.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from operator import sub
from typing import Any, NamedTuple

import attrs

from cholla.runtime.errors import counted, listing
from cholla.runtime.model.claims import NOT_JUDGED, Bound, Claim, Closed, Lemma, Moves
from cholla.runtime.model.disturbances import Disturbance
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken, Finding
from cholla.runtime.monitor.blame import culprits

_MOST_SHOWN = 40


class Counts(NamedTuple):
    """The length of a part of a run, in rounds, steps and moves."""

    rounds: int
    steps: int
    moves: int


@attrs.define
class Standing:
    """How far a claim was put to the test. Adding two combines two stretches or runs.

    Attributes:
        steps: The number of steps to which the claim applied.
        measure: For a bound, whether it counts rounds, steps or moves.
        bound, most: For a bound, its value and the count reached, where a run came nearest to it.
        configurations: For an `always`, how many were held against it.
        held: For a `sometimes`, whether it did.
    """

    steps: int = 0
    measure: str | None = None
    bound: int | None = None
    most: int | None = None
    configurations: int = 0
    held: bool | None = None

    @property
    def nearness(self) -> tuple[float, int]:
        if self.bound is None or self.most is None:
            return -1, 0
        return (self.most / self.bound if self.bound else 0), self.bound

    def __add__(self, other: Standing) -> Standing:
        nearest = max(self, other, key=lambda standing: standing.nearness)
        return attrs.evolve(
            nearest,
            steps=self.steps + other.steps,
            configurations=self.configurations + other.configurations,
            held=self.held if other.held is None else self.held or other.held,
        )

    def to_json(self) -> dict[str, Any]:
        """Return it as JSON data. Only `always` and `sometimes` have the keys that are theirs."""
        data = attrs.asdict(self)
        if not self.configurations:
            del data["configurations"]
        if self.held is None:
            del data["held"]
        return data


def breach(
    instance: Instance,
    claim: Claim,
    why: str,
    blamed: Sequence[int],
    configs: dict[str, Any],
    *more: str,
) -> Broken:
    """Return the error for a claim that fails, with these configurations as its evidence."""
    name, scopes = instance.network.name, instance.scopes

    def shown(config: Configuration) -> str:
        each = (f"{name(v)} {instance.record.show(x, scopes[v])}" for v, x in config.items())
        return listing(each, _MOST_SHOWN)

    details = (*(f"{when}: {shown(config)}" for when, config in configs.items()), *more)
    message = f"the claim {claim.name} fails: {why}"
    return Broken(Finding("claim", message, tuple(blamed), details, claim.name))


class ClaimWatch:
    """Raises `Broken` when a step breaks one of the protocol's claims.

    `config` is the monitor's configuration, which changes in place. The monitor calls `begin` at
    the start of each stretch, and `stepped` after each step of it.
    """

    def __init__(self, instance: Instance, config: Configuration, claims: Sequence[Claim]) -> None:
        self._instance, self._config, self._claims = instance, config, claims
        self.standings = {claim.name: Standing() for claim in claims}
        self._limits: dict[Bound, int] = {}
        self._seen: dict[Lemma, Any] = {}
        self._counts = self._uncounted = Counts(0, 0, 0)
        self._timers: Configuration = {}
        self.leave_out((), everything=False)
        # For each claim that steps went by without, the kinds of the passing faults of that time.
        self._missed: dict[str, list[str]] = {}

    def notices(self) -> list[str]:
        """Name the claims that were never put to the test, because of faults that have passed."""
        return [
            f"the claim {name} {NOT_JUDGED} while a fault lasts ({listing(dict.fromkeys(kinds))}), "
            "and no other step put it to the test"
            for name, kinds in self._missed.items()
            if not self.standings[name].steps
        ]

    def ruled_out_by(self, faults: Sequence[Disturbance]) -> list[Claim]:
        """Return the claims that cannot be judged while these lasting faults are at work."""
        survivors = self._instance.survivors
        if (survivors and survivors.is_split) or not all(fault.only_slows for fault in faults):
            return list(self._claims)
        is_passing = any(fault.duration is not None for fault in faults)
        # A round does not wait for an update that is lost, so rounds pass in which nothing can.
        in_rounds = [c for c in self._claims if isinstance(c, Bound) and c.measure == "rounds"]
        return [c for c in self._claims if (faults and c in in_rounds) or (is_passing and c.cited)]

    def begin(self, faults: Sequence[Disturbance]) -> None:
        """Begin a stretch, during which these lasting `faults` are at work."""
        self.close()
        instance, ask = self._instance, self._instance.ask
        ruled_out = self.ruled_out_by(faults)
        left_out = self._claims if instance.objection() else ruled_out
        judged = [claim for claim in self._claims if claim not in left_out]
        self._suspended = [c.name for c in ruled_out if not c.cited]
        self._passing = [fault.kind for fault in faults if fault.duration is not None]
        limits = {bound: bound.limit(ask) for bound in judged if isinstance(bound, Bound)}
        self._limits = {bound: limit for bound, limit in limits.items() if limit is not None}
        self._origin = self._before = FrozenMap(self._config)
        self._uncounted, self._timers = Counts(0, 0, 0), {}
        self._seen = {c: c.observe(ask, self._before) for c in judged if isinstance(c, Lemma)}

    def close(self) -> None:
        """Record in `standings` how near the stretch has come to each bound."""
        counts, self._counts = self._counts, Counts(0, 0, 0)
        for bound, limit in self._limits.items():
            most = getattr(counts, bound.measure)
            self.standings[bound.name] += Standing(counts.steps, bound.measure, limit, most)

    def counted(self, process: int, registers: Any) -> None:
        """Note that timers have counted down. That is no move, so it comes before the next step."""
        self._timers[process] = registers

    def count_from(self, counts: Counts) -> None:
        """Hold only what follows against the bounds, since the network is not yet as it will be."""
        self._uncounted = counts

    def leave_out(self, movers: Collection[int], everything: bool) -> None:
        """Let no lemma see these moves of the present step; or not judge that step at all."""
        self._left_out, self._is_all_left_out = movers, everything

    def stepped(self, counts: Counts | None, moves: Moves, is_excused: bool) -> None:
        """Judge a step. `counts` is the stretch's length so far; None if it had converged.

        A step `is_excused` if it rests on a copy from before convergence.
        """
        if self._passing:
            self._missed.update(dict.fromkeys(self._suspended, self._passing))
        if self._seen:
            self._judge_lemmas(counts is None, moves, is_excused)
        if counts is None or not moves:
            return
        self._counts = counts = Counts(*map(sub, counts, self._uncounted))
        for bound, limit in self._limits.items():
            if (taken := getattr(counts, bound.measure)) > limit and self._is_covered(bound):
                unit = bound.measure.removesuffix("s")
                why = f"it allows {counted(limit, unit)}, but convergence takes at least {taken:,}"
                ends = {"start": self._origin, "now": self._config}
                raise breach(self._instance, bound, why, sorted(moves), ends)

    def _is_covered(self, bound: Bound) -> bool:
        """Say whether a bound applies to this stretch, and stop watching it if it does not.

        A bound that is cited from a paper does not apply if the stretch began with a value outside
        its domain, since no published theorem speaks of such values.
        """
        record, scopes = self._instance.record, self._instance.scopes
        domain_errors = (record.complaint(stored, scopes[v]) for v, stored in self._origin.items())
        if bound.cited and any(domain_errors):
            self._limits = {b: x for b, x in self._limits.items() if not b.cited}
            return False
        return True

    def _judge_lemmas(self, converged: bool, moves: Moves, is_excused: bool) -> None:
        ask, after = self._instance.ask, FrozenMap(self._config)
        moves = (
            {v: x for v, x in moves.items() if v not in self._left_out} if self._left_out else moves
        )
        if moves and self._timers:
            self._before, self._timers = FrozenMap(self._before | self._timers), {}
            of_moves = (lemma for lemma in self._seen if type(lemma) is not Closed)
            self._seen.update({lemma: lemma.observe(ask, self._before) for lemma in of_moves})
        for lemma, old in self._seen.items():
            new = self._seen[lemma] = lemma.observe(ask, after)
            if self._is_all_left_out or not (moves or type(lemma) is Closed):
                continue
            if lemma.applies(old, converged) and not (is_excused and lemma.once_converged):
                self.standings[lemma.name].steps += 1
                actions = FrozenMap(sorted(moves.items())) if lemma.takes_moves else None
                if not lemma.keeps(ask, old, new, actions):
                    why = lemma.failure(ask, self._before, after, actions)
                    blamed = why.vertices or self._culprits(lemma, old, moves)
                    raise self._broken_lemma(lemma, why.message, blamed, moves)
        self._before, self._timers = after, {}

    def answers(self, config: FrozenMap[int, Any]) -> list[Any]:
        closed = (lemma for lemma in self._seen if type(lemma) is Closed)
        return [lemma.observe(self._instance.ask, config) for lemma in closed]

    def _culprits(self, lemma: Lemma, old: Any, moves: Moves) -> list[int]:
        ask = self._instance.ask

        def holds(after: FrozenMap[int, Any], movers: Collection[int]) -> bool:
            actions = FrozenMap({v: moves[v] for v in movers}) if lemma.takes_moves else None
            return lemma.keeps(ask, old, lemma.observe(ask, after), actions)

        return culprits(sorted(moves), self._before, self._config, holds)

    def _broken_lemma(self, lemma: Lemma, why: str, blamed: Sequence[int], moves: Moves) -> Broken:
        instance, before, after = self._instance, self._before, self._config
        movers = sorted(moves, key=lambda v: (v not in blamed, v))
        changes = [
            f"at {instance.network.titled(v)}: "
            f"{instance.describe_change(v, before[v], after[v]) or 'no change'}"
            for v in movers[:_MOST_SHOWN]
        ]
        return breach(instance, lemma, why, blamed, {"before": before, "after": after}, *changes)

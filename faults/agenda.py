"""The agenda: when each strike of a run is due."""

from __future__ import annotations

import math
from bisect import insort_left
from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from itertools import count, groupby
from operator import attrgetter

import attrs

from cholla.faults.keys import UNITS
from cholla.faults.kinds import kind_of
from cholla.faults.kinds.graph import GraphKind
from cholla.faults.kinds.own import require_kind
from cholla.faults.moments import Triggers
from cholla.faults.newcomers import with_all_names
from cholla.faults.plan import Fault
from cholla.faults.rehearsal import require_known_names
from cholla.faults.strikes import Strike, planned, strikes_of
from cholla.runtime.actors.system import System
from cholla.runtime.errors import InputError
from cholla.runtime.monitor.budget import NEVER, NextFault

_SOME_LATER_MOVE = 2**63


def _latest_first(strike: Strike) -> float:
    return -strike.count


class Agenda:
    """Holds each strike until its moment has come.

    Attributes:
        faults: The faults of the plan, and then those that a live run's user has added.
        strikes: Every landing of those faults, past or to come.
        next_fault: The move, the round and the step that the next strikes wait for.
        due: The strikes whose moment has come, each with the step after which it did.
        latest, latest_step: The strike that was last taken, to land, and after which step.
    """

    def __init__(self, faults: Sequence[Fault], system: System) -> None:
        self.faults, self._system, self._seed = list(faults), system, system.choices.seed
        for fault in faults:
            self._require_a_known_end(fault)
        self.strikes = planned(faults, self._seed, enabled_at_start=0)
        self.next_fault, self.latest_step = NEVER, 0
        self.latest: Strike | None = None
        self.due: dict[Strike, int] = {}
        self._in_order: list[tuple[int, float, int, Strike]] = []
        self._ties = count()
        # For each unit, the strikes to come, the next one last.
        self._upcoming: dict[str, list[Strike]] = {unit: [] for unit in UNITS}
        # A run lasts for as long as a rate applies, whichever steps that has picked.
        tables = (fault.at for fault in faults if isinstance(fault.at, Mapping))
        self._last_at_risk = max((at.get("until", 0) for at in tables), default=0)
        self._triggers = Triggers(system.instance, self._make_due)

    def _require_a_known_end(self, fault: Fault) -> None:
        daemon = self._system.daemon
        if fault.duration and daemon.overlaps and self._system.instance.ghosts:
            raise InputError(
                f"under {daemon.name} the processes run on while a {fault.kind} fault ends, so "
                f"their ghost registers cannot be cleared then; use the {daemon.saved_as} daemon"
            )

    @property
    def has_fault_due(self) -> bool:
        return bool(self.due)

    @property
    def next_step(self) -> float:
        """The first step after which a fault may land, unless somebody moves."""
        return self._system.steps if self.due else self.next_fault.step

    def begin(self, enabled: int) -> None:
        """Schedule the strikes. "midway" depends on how many processes are `enabled` at first."""
        self.strikes = planned(self.faults, self._seed, enabled)
        for _, group in groupby(self.strikes, attrgetter("number")):
            if (strikes := list(group))[0].fault.is_triggered:
                self._triggers.watch(strikes)
            else:
                self._schedule(strikes)
        if any(fault.is_triggered for fault in self.faults):
            self._system.monitor.observers.append(self._triggers)
        self._look_ahead()

    def _schedule(self, strikes: Sequence[Strike]) -> None:
        """Add strikes of one unit. Landings that fall on the same step must keep their order."""
        upcoming = self._upcoming[strikes[0].unit]
        if len(strikes) == 1:
            insort_left(upcoming, strikes[0], key=_latest_first)
        else:
            upcoming[:] = sorted([*reversed(strikes), *upcoming], key=_latest_first)
        self._look_ahead()

    def _make_due(self, strike: Strike, steps: int) -> None:
        strike.count = self._system.steps + steps
        self._schedule([strike])

    def _look_ahead(self) -> None:
        ahead = (self._upcoming[unit] for unit in NextFault._fields)
        move, round, step = (strikes[-1].count if strikes else math.inf for strikes in ahead)
        # A run that still moves waits for a trigger as it does for a late move: within its budget.
        move = min(move, _SOME_LATER_MOVE) if self._triggers.is_waiting else move
        step = min(step, self._last_at_risk) if self._system.steps < self._last_at_risk else step
        self.next_fault = NextFault(move, round, step)

    def add(self, fault: Fault) -> Strike:
        """Make a fault due after the present step, and return its first strike."""
        instance, now, kind = self._system.instance, self._system.steps, kind_of(fault)
        require_kind(fault.kind, instance.properties)
        self._require_a_known_end(fault)
        ends = {end for edge in fault.edges or () for end in edge}
        names = map(str, instance.network.nodes.values())
        is_unreserved = kind.brings_processes and not (ends and ends.issubset(names))
        if is_unreserved and fault.times > 1:
            raise InputError("a live join lands once; for more newcomers, give count")
        every = fault.every or (1 if fault.times > 1 else None)
        fault = attrs.evolve(
            fault, at={"step": now}, every=every, or_silence=None, unreserved=is_unreserved or None
        )
        network = with_all_names([fault], instance.network)
        require_known_names(fault, instance, network, is_fixed=True)
        if isinstance(kind, GraphKind) and not fault.is_random:
            kind.named_change(fault, network, strict=True)
        self.faults.append(fault)
        strikes = strikes_of(fault, len(self.faults), self._seed, "step", now)
        self.strikes += strikes
        self._schedule(strikes)
        return strikes[0]

    def take_out_of_turn(self, strike: Strike) -> None:
        self.latest, self.latest_step = strike, self._system.steps
        self._upcoming[strike.unit].remove(strike)
        self._look_ahead()

    def bring_forward(self, silence: int) -> None:
        """If the run would end in this silence, let the next `or_silence` faults land in it."""
        upcoming = self._upcoming
        if self.due or upcoming["silence"] or self.next_fault.step < math.inf:
            return
        for unit in ("move", "round"):
            if willing := [strike for strike in upcoming[unit] if strike.fault.or_silence]:
                first = [strike for strike in willing if strike.count == willing[-1].count]
                upcoming[unit] = [strike for strike in upcoming[unit] if strike not in first]
                for strike in first:
                    strike.unit, strike.count = "silence", silence
                self._schedule(first)
                return

    def collect_due(self, stable_points: int) -> bool:
        """Add to `due` the strikes whose moment has come, and say whether there were any."""
        system, before = self._system, len(self.due)
        now = (system.monitor.moves, system.rounds.completed, system.steps, stable_points)
        for unit, reached in zip(UNITS, now, strict=True):
            ahead = self._upcoming[unit]
            while ahead and ahead[-1].count <= reached:
                self.due[strike := ahead.pop()] = system.steps
                heappush(self._in_order, (strike.number, strike.count, next(self._ties), strike))
        self._look_ahead()
        return len(self.due) > before

    def take_next(self) -> Strike:
        """Take the first strike that is due.

        One landing can make another fault due at once. That one still lands in the order of the
        plan, as it will in a saved scenario, which names only the step.
        """
        strike = heappop(self._in_order)[-1]
        self.latest, self.latest_step = strike, self._system.steps
        strike.is_late = self.due.pop(strike) < self.latest_step
        return strike

    def has_landed(self, strike: Strike) -> None:
        self._triggers.fault_landed(strike.number)
        self._look_ahead()

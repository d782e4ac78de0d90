"""The interface of an engine: it is given a `Case`, and answers with a `CaseResult`.

An engine reports a counterexample or a worst case as an `Execution`, which is the part of a
scenario that makes the actors repeat it. So no other code needs to know how an engine represents
configurations.
"""

from __future__ import annotations

import math
import time
import typing
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product
from typing import Any

import attrs

from cholla.checking import limits
from cholla.checking.limits import Limits, TooLarge, Uncounted
from cholla.runtime.model.claims import Bound, Measure, Moves
from cholla.runtime.model.domains import is_infinite
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.pins import pins_for
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.records import Record
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.steps import StepRule
from cholla.runtime.model.verdict import Finding
from cholla.runtime.monitor.livelock import one_lap
from cholla.scenarios.binding import as_initial
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.stale_links import StaleLinks

Report = Callable[[str], None]
"""A callback that receives a line of progress now and then."""


def start_values(instance: Instance, process: int) -> Sequence[Any]:
    """Return all registers with which a process can start. Its ghosts are at their defaults."""
    record, scope = instance.record, instance.scopes[process]
    if not record.ghosts:
        return record.values(scope)
    columns = (
        [field.domain.default(scope)] if field.is_ghost else field.domain.values(scope)
        for field in record.fields.values()
    )
    return [record.cls(*row) for row in product(*columns)]


def _start_magnitude(record: Record, scope: Scope) -> float:
    if not record.ghosts:
        return record.magnitude(scope)
    return sum(record.fields[name].domain.magnitude(scope) for name in record.real)


@attrs.frozen
class Crew:
    """The local processes that may help to tabulate a rule, and how they get its instance.

    Attributes:
        jobs: How many there are; None for one on each core.
        with_relays: Turns the scenario's instance into the case's, if those differ.
    """

    scenario: Scenario
    jobs: int | None
    with_relays: Callable[[Instance], Instance] | None = None


@attrs.frozen(slots=False)
class Case:
    """One instance under one daemon, from `start`, or from every configuration if that is None.

    Attributes:
        instance: It has only the claims that are meant for the daemon; see `Instance.under`.
        stale: Whether moves may act on old copies of the neighbours' registers, as under `async`.
        stale_links: What the links hold at `start`, where that is not the sender's registers.
        rival: The seconds that the explicit engine would need, if it takes the case.
        began: The `time.monotonic()` at which work on the case began.
        patience: An engine whose estimate may be far too low raises `Hurried` after about so many
            seconds, to let the next one try.
    """

    instance: Instance
    daemon: StepRule
    unfair: bool = False
    start: Configuration | None = None
    limits: Limits = attrs.Factory(Limits)
    stale: bool = False
    stale_links: StaleLinks = attrs.Factory(dict)
    rival: float | None = None
    patience: float = math.inf
    crew: Crew | None = None
    began: float = attrs.Factory(time.monotonic)

    @cached_property
    def bounds(self) -> dict[Bound, int]:
        """The protocol's claimed bounds that apply under this daemon, each with its value."""
        return self.instance.limits()

    @property
    def has_own_bounds(self) -> bool:
        """Whether one of those bounds is the user's own claim, and not a cited theorem."""
        return any(not bound.cited for bound in self.bounds)

    @property
    def has_claims_on_each_step(self) -> bool:
        """Whether some claim must be asked of each configuration or of each step."""
        return any(not isinstance(claim, Bound) for claim in self.instance.properties.claims)

    @property
    def has_cheap_rounds(self) -> bool:
        """Whether the explicit engine takes the case, and would count its rounds unasked."""
        words = 2 ** min(max(self.instance.network.n - 6, 0), 99)
        is_cheap = self.size * words <= limits.ROUNDS_UNASKED
        return bool(self.rival) and self.limits.figures and is_cheap

    def asks(self, measure: Measure) -> bool:
        """Return whether a measure is to be counted even where that takes long."""
        given = self.limits
        claimed = any(bound.measure == measure and not bound.cited for bound in self.bounds)
        flagged = given.rounds if measure == "rounds" else given.steps
        is_aim = given.measure == measure and (given.worst_case or measure != "steps")
        return claimed or flagged or is_aim

    @cached_property
    def magnitudes(self) -> dict[int, float]:
        """For each process, the decimal logarithm of the number of its values in a start."""
        record = self.instance.record
        return {v: _start_magnitude(record, scope) for v, scope in self.instance.scopes.items()}

    @cached_property
    def size(self) -> float:
        """The number of configurations that can be starts, or infinity if it is 10^12 or more."""
        each = self.magnitudes.values()
        return math.prod(round(10**m) for m in each) if sum(each) < 12 else math.inf

    @cached_property
    def views(self) -> float:
        """The number of possible views, summed over the processes."""
        each, neighbours = self.magnitudes, self.instance.sources
        around = (sum(each[u] for u in (v, *others)) for v, others in neighbours.items())
        return sum(round(10 ** min(magnitude, 30)) for magnitude in around)

    @property
    def is_infinite(self) -> bool:
        """Whether some register has infinitely many values."""
        return any(map(is_infinite, self.instance.record.walk()))

    @property
    def outgrows_its_starts(self) -> bool:
        """Whether steps can lead to configurations that are no starts, even if all are taken."""
        return self.is_infinite or bool(self.instance.ghosts)

    @property
    def size_in_words(self) -> str:
        if self.size < math.inf:
            return f"{self.size:,}"
        magnitude = sum(self.magnitudes.values())
        return f"about 10^{magnitude:,.0f}" if magnitude < 10**15 else f"about 10^{magnitude:.6g}"


class Allowance:
    """The time for counting what nobody asked for. It starts at the verdict, when this is made.

    It is spent in processor time, so that a busy machine counts as much as a quiet one.
    """

    def __init__(self, case: Case) -> None:
        seconds = max(time.monotonic() - case.began, limits.SECONDS_UNASKED)
        # A search, which wants no figures, must not depend on the clock.
        self._end = time.process_time() + (seconds if case.limits.figures else math.inf)

    def reporting(self, figure: str, report: Report) -> Report:
        """Return a `report` that also raises `Uncounted` once the time is over."""

        def report_in_time(text: str) -> None:
            if time.process_time() > self._end:
                raise Uncounted(figure)
            report(text)

        return report_in_time


def pinned_move(
    instance: Instance,
    config: Configuration,
    process: int,
    new: Any,
    pick: int | None = None,
    moves: Moves | None = None,
) -> Any:
    """Return the schedule entry that makes a process write `new` in a configuration.

    If several of the rule's options can lead to `new`, `pick` is the index of the one that is
    meant; or `moves` has the name of its action.
    """
    offered = instance.options(instance.true_view(process, config))
    place = next(
        (i, j)
        for i, option in enumerate(offered)
        for j, (registers, action, _) in enumerate(option)
        if registers == new and (action == moves[process] if moves else pick in (None, i))
    )
    pins = pins_for(instance, process, offered, place)
    name = instance.network.nodes[process]
    return {"vertex": name, **pins} if pins else name


@attrs.frozen
class Execution:
    """An execution that an engine has found.

    Attributes:
        fields: The fields of a `Scenario` that make a run take this execution.
        finding: The mistake in the rule that it shows, if any. A run may fail to repeat that.
        doubt: Why a run may be unable to show the failure. If the run indeed does not fail, the
            case is undecided.
    """

    fields: dict[str, Any]
    finding: Finding | None = None
    doubt: str = ""

    @classmethod
    def of(
        cls,
        instance: Instance,
        start: Configuration,
        steps: Sequence[list[Any]] = (),
        loop: Sequence[list[Any]] = (),
        brief: bool = False,
    ) -> Execution:
        """Return the execution that takes `steps` from `start`, and then repeats `loop` for ever.

        Steps are written as in a scenario's `schedule`. With `brief`, a loop whose movers repeat is
        written only once, which suits a run without draws.
        """
        fields: dict[str, Any] = {"start": "clean", "initial": as_initial(instance, start)}
        if (length := len(steps) + len(loop)) >= 20:
            # The runtime needs a few laps of a cycle to be sure that it is one.
            fields["max_rounds"] = 10 * (length + 1)
        if loop:
            fields |= {"loop": True, "loop_from": len(steps)}
        return cls(
            {**fields, "schedule": [*steps, *(one_lap([*loop]) if loop and brief else loop)]}
        )


@attrs.frozen
class Ruling:
    """An engine's verdict on one claim in one case.

    The claim holds unless there is a `failure`, or `undecided` gives a reason.

    Attributes:
        limit: For a bound, its value on this instance.
        worst: For a bound, the most that an execution takes, if that is known.
        is_vacuous: Whether the claim applied to nothing.
        is_fulfilled: For a `sometimes`, whether it is true somewhere. Any one case may fulfil it.
    """

    failure: Execution | None = None
    undecided: str = ""
    limit: int | None = None
    worst: int | None = None
    is_vacuous: bool = False
    is_fulfilled: bool = False


@attrs.define
class CaseResult:
    """An engine's verdict on one case, with the figures that it found.

    The case is proved unless there is a `failure`, or `undecided` gives a reason.

    The figures `steps`, `rounds`, `moves` and `expected` are the worst that convergence can take.
    A figure is None if it is unbounded, was not counted, or does not apply.

    Attributes:
        bound, layers: Rounds that no run exceeds, in all and for each layer, where the most that
            a run can take are not known.
        in_flight: The most values in a link that the result covers, if there is such a limit.
        tested: On how many views the engine tested what it could not prove of the rule.
        conditions: What the proof rests on, and was only tested. The verdict's first line has them.
        needs_fairness: Whether an unfair daemon could keep a run from its goal, for all we know.
        declined: Whether it is undecided because no engine could even begin.
        remarks: Why a figure is missing.
        uncounted: The figures that are missing only because nobody asked for them.
        rulings: The verdict on each claim, by name. An engine leaves out those it cannot judge.
    """

    configurations: int = 0
    legitimate: int | None = None
    steps: int | None = None
    rounds: int | None = None
    moves: int | None = None
    expected: float | None = None
    bound: int | None = None
    layers: dict[str, int] = attrs.Factory(dict)
    in_flight: int | None = None
    tested: int = 0
    conditions: list[str] = attrs.Factory(list)
    engine: str | None = None
    needs_fairness: bool = False
    has_chance: bool = False
    failure: Execution | None = None
    slowest: Execution | None = None
    undecided: str = ""
    declined: bool = False
    remarks: list[str] = attrs.Factory(list)
    uncounted: list[str] = attrs.Factory(list)
    rulings: dict[str, Ruling] = attrs.Factory(dict)

    def go_without(self, why: TooLarge) -> None:
        """Note why a figure is missing, which does not affect the verdict."""
        self.remarks.append(str(why))
        if isinstance(why, Uncounted):
            self.uncounted.append(why.figure)

    @property
    def counterexample(self) -> Execution | None:
        """The failure of the protocol itself, or else of its first claim that fails."""
        return self.failure or next((r.failure for r in self.rulings.values() if r.failure), None)

    @property
    def is_settled(self) -> bool:
        """Whether there is a counterexample, or else nothing is left undecided."""
        is_open = self.undecided or any(ruling.undecided for ruling in self.rulings.values())
        return bool(self.counterexample) or not is_open


class Engine(typing.Protocol):
    """A method of settling cases. Every engine must pass the conformance suite.

    `cost` and `settle` may raise `TooLarge` to decline a case.
    """

    name: str

    def cost(self, case: Case) -> float:
        """Estimate the seconds that `settle` would take. The estimate is quick and repeatable."""

    def shortfall(self, case: Case) -> float:
        """Return how many extra seconds it is worth to use an engine that reports more."""

    def settle(self, case: Case, report: Report) -> CaseResult:
        """Judge every property of `case.instance.properties`. May raise `FaultyRule`."""

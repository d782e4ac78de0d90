"""`assert_stabilizes`, for users' tests.

A failure is shrunk to a small scenario, saved in a file that is named after the running test, and
reported in an `AssertionError` together with the command that repeats it. `StabilizationMachine`
reports its failures in the same way.
"""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Mapping
from functools import lru_cache
from typing import Any

import attrs

from cholla.counterexamples import current_test, is_under_hypothesis, saved_for_the_test
from cholla.faults.notices import NEVER_LANDED
from cholla.graphs.loading import GraphSource
from cholla.reports.case import case_lines
from cholla.reports.lines import Line
from cholla.reports.run import evidence, headline
from cholla.reports.stress import stress_report
from cholla.runtime.errors import InputError, printable
from cholla.runtime.files import PathLike, require_destinations
from cholla.runtime.model.claims import NOT_JUDGED
from cholla.runtime.model.daemons import DAEMONS
from cholla.scenarios.expectations import expected_verdict, judge
from cholla.scenarios.protocol_source import ProtocolSource
from cholla.scenarios.result import Result
from cholla.scenarios.running import refuse_inside_trio, run_pinned
from cholla.scenarios.scenario import Scenario, files_named, files_read_by
from cholla.scenarios.wishes import held_in
from cholla.stressing.api import stress
from cholla.stressing.generator import is_named
from cholla.stressing.menu import FaultKinds
from cholla.stressing.shrinking.shrinker import Shrinker


@attrs.frozen
class _Failure:
    """A failed run, which compares equal to others with the same `signature`.

    Under `@given` a test fails hundreds of times, and this lets a cache shrink such failures once.
    """

    result: Result = attrs.field(eq=False)
    signature: tuple[Any, ...]
    has_chosen_faults: bool

    def smallest(self) -> Result:
        if not DAEMONS[self.result.scenario.daemon or self.result.daemon].seeded:
            return self.result
        scenario = self.result.scenario
        # What holds only from a good start and across some faults would fail from a simpler start.
        is_narrow = scenario.start == "legitimate" or self.has_chosen_faults
        is_plain = not (scenario.initial or scenario.links)
        given = {"N": "N" in scenario.params}
        given["start"] = is_narrow and is_plain and is_named(scenario.start, has_chosen_faults=True)
        shrinker = Shrinker(self.result, [what for what, is_given in given.items() if is_given])
        shrinker.shrink()
        return shrinker.smallest


_smallest_once = lru_cache(maxsize=8)(_Failure.smallest)


def _kind_of_failure(result: Result) -> Hashable:
    return result.problem and (result.problem.kind, result.problem.claim, result.problem.cause)


def _smallest(result: Result, test: str, has_chosen_faults: bool) -> Result:
    protocol, given = result.instance.protocol, result.scenario.params
    source = result.scenario.protocol
    settings = {**(vars(source) if type(source) is type(protocol) else {}), **given, "N": None}
    signature = (test, type(protocol), repr(settings), _kind_of_failure(result))
    repeats = is_under_hypothesis()
    failure = _Failure(result, signature, has_chosen_faults or protocol.fault_kinds is not None)
    return (_smallest_once if repeats else _Failure.smallest)(failure)


def _warn_of_what_was_left_out(notices: Iterable[str]) -> None:
    """Warn of faults that never landed and claims that were not judged, except under Hypothesis.

    A drawn fault often comes too late, and another example may draw a claim's daemon.
    """
    for notice in () if is_under_hypothesis() else notices:
        if NEVER_LANDED in notice or NOT_JUDGED in notice:
            warnings.warn(notice, stacklevel=3)


def assert_stabilizes(
    subject: ProtocolSource | Scenario,
    *,
    save: PathLike | None = None,
    graph: GraphSource | None = None,
    examples: int | None = None,
    seed: int | None = None,
    daemon: str | None = None,
    leader: Hashable | None = None,
    params: Mapping[str, Any] | None = None,
    max_vertices: int | None = None,
    max_rounds: int | None = None,
    slowest: bool | None = None,
    time: float | None = None,
    jobs: int | None = 1,
    measure: str | None = None,
    attribute: Mapping[str, str] | None = None,
    start: str | None = None,
    max_faults: int | None = None,
    dask: str | None = None,
    fault_kinds: FaultKinds = None,
    expiry: int | None = None,
) -> None:
    """Assert, in a test, that a protocol or one scenario stabilizes.

    Args:
        subject: A protocol, which is searched for failures as by `stress`; or a `Scenario`, which
            is run once as it is, and held against its `expect` as by `cholla.test`.
        save: The file for a failing scenario; by default one that is named after the test.

    The other keywords are those of `stress`, and do not go with a scenario. A `UserWarning` names
    a claim that was not judged, and a fault that never landed in a scenario without `expect`.

    Raises:
        AssertionError: Unless it stabilizes, or does what the scenario expects. The message shows
            the shrunk failure, and the command that repeats it.
    """
    options = {key: value for key, value in dict(locals()).items() if value is not None}
    options = {key: options[key] for key in options.keys() - {"subject", "save", "jobs"}}
    __tracebackhide__ = True
    refuse_inside_trio("assert_stabilizes")
    if isinstance(subject, Scenario):
        if options or jobs != 1:
            raise InputError("a scenario is run as it is, so it takes no options but `save`")
        require_destinations(save, inputs=files_read_by(subject))
        result = run_pinned(subject)
        require_as_expected(result, save, bool(subject.expect) and not is_under_hypothesis())
        unmet = (name for name, has_held in held_in(result.claims).items() if not has_held)
        wishes = (f"the claim {name} never held, and {NOT_JUDGED} by one run" for name in unmet)
        _warn_of_what_was_left_out([*result.notices, *wishes])
        return
    require_destinations(save, inputs=files_named(graph, subject))
    if not (found := stress(subject, jobs=jobs, **options)).stabilized:
        lines = stress_report(found, interrupted=False)
        if failure := found.counterexample:
            lines.append(saved_for_the_test(failure.scenario, _kind_of_failure(failure), save))
        raise _assertion(lines)
    _warn_of_what_was_left_out(found.notices)


def require_as_expected(
    result: Result,
    save: PathLike | None = None,
    faults_must_land: bool = False,
    has_chosen_faults: bool = False,
) -> None:
    """Raise `AssertionError` unless a run has done what its scenario expects, and save it then."""
    __tracebackhide__ = True
    if not (unmet := judge(result, result.scenario.expect, faults_must_land).why):
        return
    if result.problem and expected_verdict(result.scenario.expect) == "stabilized":
        result = _smallest(result, current_test(), has_chosen_faults)
        lines = [(result.verdict, headline(result)), *evidence(result)]
    else:
        # It is not shrunk, because a limit or an output says nothing of a smaller run.
        lines = [("unmet", "\n".join(map(printable, unmet)))]
    saved = saved_for_the_test(result.scenario, _kind_of_failure(result), save)
    raise _assertion([*lines, *case_lines(result), saved])


def _assertion(lines: list[Line]) -> AssertionError:
    rows = (f"{heading:<12}" + text.replace("\n", "\n" + " " * 12) for heading, text in lines)
    return AssertionError("\n" + "\n".join(rows))

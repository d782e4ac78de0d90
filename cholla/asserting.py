"""`assert_stabilizes`, for users' tests.

A failure is shrunk to a small scenario, saved in a file that is named after the running test, and
reported in an `AssertionError` together with the command that repeats it. `StabilizationMachine`
reports its failures in the same way.
"""

from __future__ import annotations

import os
import re
import sys
import warnings
from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

import attrs

from cholla.faults.strikes import NEVER_LANDED
from cholla.graphs.loading import GraphSource
from cholla.reports.case import case_lines
from cholla.reports.lines import Line
from cholla.reports.run import evidence, headline
from cholla.reports.stress import stress_report
from cholla.runtime.errors import InputError
from cholla.runtime.files import PathLike
from cholla.runtime.model.claims import Measure
from cholla.runtime.model.daemons import DAEMONS
from cholla.scenarios.protocol_source import ProtocolSource, protocol_name
from cholla.scenarios.result import Result
from cholla.scenarios.running import refuse_inside_trio, run_pinned
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.scenario_file import read_toml
from cholla.scenarios.scenario_writing import command_for, save_scenario
from cholla.stressing.api import stress
from cholla.stressing.shrinking.shrinker import Shrinker

_FOUND_BY = "A failure of "


@attrs.frozen
class _Failure:
    """A failed run, which compares equal to others with the same `signature`.

    Under `@given` a test fails hundreds of times, and this lets a cache shrink such failures once.
    """

    result: Result = attrs.field(eq=False)
    signature: tuple[Any, ...]

    def smallest(self) -> Result:
        if not DAEMONS[self.result.scenario.daemon or self.result.daemon].seeded:
            return self.result
        shrinker = Shrinker(self.result, ["N"] if "N" in self.result.scenario.params else [])
        shrinker.shrink()
        return shrinker.smallest


_smallest_once = lru_cache(maxsize=8)(_Failure.smallest)


def _is_under_hypothesis() -> bool:
    hypothesis = sys.modules.get("hypothesis")
    return bool(hypothesis and hypothesis.currently_in_test_context())


def _smallest(result: Result, test: str) -> Result:
    protocol, given = result.instance.protocol, result.scenario.params
    source = result.scenario.protocol
    settings = {**(vars(source) if type(source) is type(protocol) else {}), **given, "N": None}
    failure = result.problem and (result.problem.kind, result.problem.claim, result.problem.cause)
    signature = (test, type(protocol), repr(settings), failure)
    repeats = _is_under_hypothesis()
    return (_smallest_once if repeats else _Failure.smallest)(_Failure(result, signature))


def _file_for(name: str, description: str) -> str:
    """Return a file name for a test's failure, which overwrites no failure of another test.

    Tests in two files may have the same name, so the description in an existing file decides.
    """
    stem = "counterexample-" + re.sub(r"\W+", "-", name).strip("-")[:100]
    for number in count(1):
        path, theirs = f"{stem}-{number}.toml" if number > 1 else f"{stem}.toml", ""
        with suppress(InputError):
            theirs = str(read_toml(Path(path)).get("description", ""))
        if theirs == description or not theirs.startswith(_FOUND_BY):
            break
    return path


def _current_test() -> str:
    return os.environ.get("PYTEST_CURRENT_TEST", "").rpartition(" ")[0]


def saved_for_the_test(scenario: Scenario, path: PathLike | None = None) -> Line:
    """Save a failure, by default in a file named after the running test. Return a line on that."""
    test = _current_test()
    description = f"{_FOUND_BY}{test}." if test else scenario.description
    name = test.partition("::")[2] or protocol_name(scenario.protocol)
    path = path or _file_for(name, description)
    try:
        save_scenario(attrs.evolve(scenario, description=description), path)
    except InputError as error:
        return "not saved", str(error)
    return "saved", command_for(path, scenario.protocol)


def _warn_of_missed_faults(result: Result) -> None:
    """Warn of each fault that never landed, except under Hypothesis.

    A drawn fault often comes too late, so there the warning would be repeated for many examples.
    """
    if not _is_under_hypothesis():
        for notice in result.notices:
            if NEVER_LANDED in notice:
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
    measure: Measure | None = None,
    attribute: Mapping[str, str] | None = None,
    start: str | None = None,
    max_faults: int | None = None,
    dask: str | None = None,
) -> None:
    """Assert, in a test, that a protocol or one scenario stabilizes.

    Args:
        subject: A protocol, which is searched for failures as by `stress`; or a `Scenario`, which
            is run once as it is.
        save: The file for a failing scenario; by default one that is named after the test.

    The other keywords are those of `stress`, and do not go with a scenario. If a scenario passes
    though one of its faults never landed, a `UserWarning` says so.

    Raises:
        AssertionError: Unless it stabilizes. The message shows the shrunk failure, and the command
            that repeats it.
    """
    options = {key: value for key, value in dict(locals()).items() if value is not None}
    options = {key: options[key] for key in options.keys() - {"subject", "save", "jobs"}}
    __tracebackhide__ = True
    refuse_inside_trio("assert_stabilizes")
    if isinstance(subject, Scenario):
        if options or jobs != 1:
            raise InputError("a scenario is run as it is, so it takes no options but `save`")
        if not (result := run_pinned(subject)).stabilized:
            raise failure_of(result, save)
        _warn_of_missed_faults(result)
    elif not (found := stress(subject, jobs=jobs, **options)).stabilized:
        lines = stress_report(found, interrupted=False)
        if found.counterexample:
            lines.append(saved_for_the_test(found.counterexample.scenario, save))
        raise _assertion(lines)


def failure_of(result: Result, save: PathLike | None = None) -> AssertionError:
    """Shrink a run that has not stabilized, save it, and return the error that reports it."""
    failure = _smallest(result, _current_test())
    lines = [(failure.verdict, headline(failure)), *evidence(failure), *case_lines(failure)]
    return _assertion([*lines, saved_for_the_test(failure.scenario, save)])


def _assertion(lines: list[Line]) -> AssertionError:
    rows = (f"{heading:<12}" + text.replace("\n", "\n" + " " * 12) for heading, text in lines)
    return AssertionError("\n" + "\n".join(rows))

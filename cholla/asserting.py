"""`assert_stabilizes`, for users' tests."""

from __future__ import annotations

import os
import re
from typing import Unpack

import hypothesis

from cholla.reports.case import case_lines
from cholla.reports.lines import Line
from cholla.reports.run import evidence, headline
from cholla.reports.stress import stress_report
from cholla.runtime.errors import InputError
from cholla.runtime.files import PathLike
from cholla.scenarios.protocol_source import ProtocolSource, protocol_name
from cholla.scenarios.result import Result
from cholla.scenarios.running import refuse_inside_trio, run_scenario
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.scenario_writing import command_for, save_scenario
from cholla.stressing.search import StressOptions, stress
from cholla.stressing.shrinking import Shrinker

_shrunk: dict[tuple[str, str], Result] = {}
"""Under `@given` a test fails hundreds of times, and its first failure is shrunk for them all."""


def _smallest(failure: Result, test: str) -> Result:
    key, repeats = (test, failure.protocol), test and hypothesis.currently_in_test_context()
    if repeats and key in _shrunk:
        return _shrunk[key]
    if failure.daemon != "free":
        shrinker = Shrinker(failure, ["N"] if "N" in failure.scenario.params else [], lambda: None)
        shrinker.shrink()
        failure = shrinker.best
    return _shrunk.setdefault(key, failure) if repeats else failure


def assert_stabilizes(
    subject: ProtocolSource | Scenario,
    *,
    save: PathLike | None = None,
    **options: Unpack[StressOptions],
) -> None:
    """Stress a protocol, with the options of `stress`; or run one scenario.

    Unless it stabilizes, raise `AssertionError` with the shrunk case. That is also saved, to `save`
    or else to a file named after the test.
    """
    __tracebackhide__ = True
    refuse_inside_trio("assert_stabilizes")
    test = os.environ.get("PYTEST_CURRENT_TEST", "").partition("::")[2].rpartition(" ")[0]
    if isinstance(subject, Scenario):
        if options:
            raise InputError("a scenario is run as it is, so it takes no options but `save`")
        if (result := run_scenario(subject)).stabilized:
            return
        smallest = _smallest(result, test)
        lines: list[Line] = [
            (smallest.verdict, headline(smallest)),
            *evidence(smallest),
            *case_lines(smallest),
        ]
        failure: Result | None = smallest
    else:
        if (found := stress(subject, **options)).stabilized:
            return
        failure, lines = found.counterexample, stress_report(found, interrupted=False)
    if failure:
        stem = re.sub(r"\W+", "-", test or protocol_name(failure.scenario.protocol)).strip("-")
        path = save or f"counterexample-{stem[:100]}.toml"
        save_scenario(failure.scenario, path)
        lines.append(("saved", command_for(path, failure.scenario.protocol)))
    rows = (f"{heading:<12}" + text.replace("\n", "\n" + " " * 12) for heading, text in lines)
    raise AssertionError("\n" + "\n".join(rows))

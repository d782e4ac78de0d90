"""Saving the failure of a user's test, in a file that is named after the test.

No file of the user's is ever replaced. A failure that is on disk already keeps its file, and any
other gets the next free name. Only Hypothesis needs more: while it shrinks, one failure comes
hundreds of times, and each must take the place of the one before.
"""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path

import attrs

from cholla.reports.lines import Line
from cholla.runtime.errors import InputError
from cholla.runtime.files import PathLike, unused_name, write_atomically
from cholla.scenarios.protocol_source import protocol_name
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.scenario_writing import command_for, scenario_text

_drafts: dict[Hashable, tuple[Path, bytes]] = {}
"""For each failure that Hypothesis is shrinking, the file that was last made for it, as written."""


def is_under_hypothesis() -> bool:
    hypothesis = sys.modules.get("hypothesis")
    return bool(hypothesis and hypothesis.currently_in_test_context())


def current_test() -> str:
    return os.environ.get("PYTEST_CURRENT_TEST", "").rpartition(" ")[0]


def _holds(path: Path, content: bytes) -> bool:
    with suppress(OSError):
        return path.read_bytes() == content
    return False


def _save_anew(name: str, content: bytes, failure: Hashable) -> Path:
    """Write a file under the first free name, unless one of that content exists. Return it."""
    if (draft := _drafts.pop(failure, None)) and _holds(*draft):
        draft[0].unlink()
    stem = "counterexample-" + re.sub(r"\W+", "-", name).strip("-")[:100]
    for path in sorted(Path().glob(f"{stem}*.toml")):
        if _holds(path, content):
            # If it is another failure's draft, it is now this one's too, and must stay.
            for other in [key for key, draft in _drafts.items() if draft[0] == path.absolute()]:
                del _drafts[other]
            return path
    write_atomically(path := Path(unused_name(stem)), content)
    if is_under_hypothesis():
        _drafts[failure] = path.absolute(), content
    return path


def saved_for_the_test(scenario: Scenario, failure: Hashable, path: PathLike | None = None) -> Line:
    """Save a scenario, by default in a file named after the running test. Return a line on that.

    `failure` is equal for the scenarios that show one and the same failure.
    """
    test, protocol = current_test(), protocol_name(scenario.protocol)
    description = f"A failure of {test}." if test else scenario.description
    try:
        content = scenario_text(attrs.evolve(scenario, description=description))
        if path:
            write_atomically(path, content)
        else:
            key = (os.getcwd(), test, protocol, failure)
            path = _save_anew(
                test.partition("::")[2] or protocol, content.encode(errors="replace"), key
            )
    except InputError as error:
        return "not saved", str(error)
    return "saved", command_for(path, scenario.protocol)

"""A protocol's `sometimes` claims, over several runs. No single run can refute one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping

from cholla.runtime.errors import counted
from cholla.runtime.monitor.claims import Standing

Held = Mapping[str, bool]
"""For each `sometimes` that is meant for a run's daemon, whether it held in that run."""


def held_in(claims: Mapping[str, Standing | None]) -> dict[str, bool]:
    return {name: each.held for name, each in claims.items() if each and each.held is not None}


def never_held(protocol: str, runs: Iterable[Held]) -> dict[str, str]:
    """Return a sentence for each claim that some of these runs looked for, and that none found."""
    sought: Counter[str] = Counter()
    found: set[str] = set()
    for run in runs:
        sought.update(run.keys())
        found.update(name for name, has_held in run.items() if has_held)
    return {
        name: f"the claim {name} of {protocol} is to hold sometimes, but never held in "
        f"{counted(count, 'run')}, so what it describes was not tested"
        for name, count in sorted(sought.items())
        if name not in found
    }

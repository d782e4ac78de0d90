"""The notices of a suite, as `cholla test` and the pytest plugin show them."""

from __future__ import annotations

from collections import Counter

from cholla.runtime.errors import listing
from cholla.suites.result import SuiteResult


def suite_notices(result: SuiteResult) -> list[str]:
    """Return each notice once for each scenario, with its seeds unless all of them gave it."""
    seeds: dict[tuple[str, str], list[str]] = {}
    for case in result.cases:
        for notice in case.notices:
            seeds.setdefault((case.scenario, notice), []).append(str(case.seed))
    cases = Counter(case.scenario for case in result.cases)
    return [
        f"{name}{'' if len(some) >= cases[name] else f', seed {listing(some)}'}: {notice}"
        for (name, notice), some in seeds.items()
    ]

"""The result of a stress test."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs

from cholla.runtime.model.verdict import Verdict
from cholla.runtime.monitor.claims import Standing
from cholla.scenarios.result import Refutable, Result, with_edges
from cholla.stressing.coverage import Coverage, Unreached


@attrs.frozen(kw_only=True, eq=False)
class StressResult(Refutable):
    """What a stress test found.

    Attributes:
        verdict: "stabilized" only if every example did, and all that were asked for were run.
        examples: How many were run, the failing one included.
        counterexample: The run of the smallest failing scenario, if any failed.
        found_on: The number of vertices of the failure before it was shrunk.
        minimal: Whether shrinking went on until nothing simpler failed.
        slowest, measure: If asked for, the run with the most rounds, or the most of `measure`.
        claims: For each claim, how near the runs came to its bound, or how many steps tested it.
        reason: Why a search that found no failure is undecided.
        notices: Warnings for the user, such as that a claim is meant for none of the daemons.
        checked: How many instances were small enough to be settled by `check` too.
        unreached: For a search that found no failure, what it never exercised.
    """

    verdict: Verdict
    protocol: str
    seed: int
    examples: int
    counterexample: Result | None
    found_on: int | None
    minimal: bool
    slowest: Result | None
    measure: str | None = None
    reason: str | None = None
    notices: tuple[str, ...] = ()
    checked: int = 0
    claims: Mapping[str, Standing] = attrs.Factory(dict)
    coverage: Coverage = attrs.field(repr=False)
    unreached: Unreached | None = attrs.field(default=None, repr=False)

    def to_json(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        return {
            "verdict": self.verdict,
            "protocol": self.protocol,
            "seed": self.seed,
            "examples": self.examples,
            "counterexample": self.counterexample and with_edges(self.counterexample),
            "reason": self.reason,
            "notices": list(self.notices),
            "minimal": self.minimal,
            "slowest": self.slowest and with_edges(self.slowest),
            "checked": self.checked,
            "claims": {name: standing.to_json() for name, standing in self.claims.items()},
            "coverage": self.coverage.to_json(),
            "unreached": self.unreached and attrs.asdict(self.unreached),
        }

"""The result of a suite."""

from __future__ import annotations

from typing import Any, Literal

import attrs

from cholla.scenarios.wishes import Held

Status = Literal["passed", "failed", "undecided", "error"]
NOT_RUN = "it was not run"


@attrs.frozen
class Case:
    """One scenario, run with one seed; or a `sometimes` claim that held in none of the runs.

    Attributes:
        scenario: Its file, or its shipped name. For a claim, the protocol's.
        seed: None if the file could not be read, and for a claim.
        outcome: "passed", "failed", "undecided", or "error" for bad input.
        why: What was expected and what came instead; None if it passed.
        command: What repeats the run.
        notices: What `cholla run` would note, such as a fault that changed nothing.
        claim: The claim's name, if this case is one.
        sometimes: For each such claim that the run looked for, whether it held.
    """

    scenario: str
    seed: int | None
    outcome: Status
    why: str | None = None
    command: str | None = None
    notices: tuple[str, ...] = ()
    claim: str | None = None
    sometimes: Held = attrs.field(factory=dict, hash=False)
    seconds: float = attrs.field(default=0, eq=False)

    @property
    def title(self) -> str:
        if self.claim:
            return f"{self.scenario}, sometimes {self.claim}"
        return self.scenario if self.seed is None else f"{self.scenario}, seed {self.seed}"

    def to_json(self) -> dict[str, Any]:
        data = attrs.asdict(self) | {"notices": list(self.notices)}
        del data["seconds"]
        return {key: x for key, x in data.items() if x or key not in ("claim", "sometimes")}


@attrs.frozen(repr=False)
class SuiteResult:
    """The result of `cholla.test`. `all_passed` says whether every case met its expectations.

    Attributes:
        cases: One for each scenario and seed, in the order of the files and seeds. Each has
            `scenario`, `seed`, `outcome`, `why`, and the `command` that repeats it. An undecided
            one follows for each `sometimes` that held in no run, with its name as `claim`.
    """

    cases: tuple[Case, ...]

    def _count(self, outcome: Status) -> int:
        return sum(case.outcome == outcome for case in self.cases)

    @property
    def passed(self) -> int:
        """The number of cases that met their expectations."""
        return self._count("passed")

    @property
    def failed(self) -> int:
        """The number of cases that missed some expectation."""
        return self._count("failed")

    @property
    def undecided(self) -> int:
        """The number of cases that ended undecided, or were not run after an interruption."""
        return self._count("undecided")

    @property
    def errors(self) -> int:
        """The number of cases with bad input."""
        return self._count("error")

    @property
    def all_passed(self) -> bool:
        """Whether every case passed."""
        return self.passed == len(self.cases)

    def to_json(self) -> dict[str, Any]:
        """Return the object that `--json` prints. It has no times, so that it repeats."""
        cases = [case.to_json() for case in self.cases]
        counts = {key: getattr(self, key) for key in ("passed", "failed", "undecided", "errors")}
        return {**counts, "cases": cases}

    def __repr__(self) -> str:
        counts = {key: count for key, count in self.to_json().items() if key != "cases" and count}
        return f"<suite: {', '.join(f'{count} {key}' for key, count in counts.items())}>"

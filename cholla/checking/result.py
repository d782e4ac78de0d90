"""The result of a check, added up over its cases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from cholla.checking.engine import CaseResult
from cholla.runtime.model.verdict import Verdict
from cholla.scenarios.result import Refutable, Result, with_edges
from cholla.scenarios.scenario import Scenario


def _worst(figures: Sequence[Any]) -> Any:
    return None if None in figures or not figures else max(figures)


@attrs.define
class Totals:
    """Counts and worst figures, added up over some cases.

    A worst figure is None unless every settled case has one.
    """

    cases: int = 0
    undecided: int = 0
    configurations: int = 0
    legitimate: int | None = 0
    worst_steps: int | None = None
    worst_rounds: int | None = None
    worst_moves: int | None = None
    worst_expected_steps: float | None = None
    bound_rounds: int | None = None

    def add(self, result: CaseResult) -> None:
        is_first = self.cases == self.undecided
        self.cases += 1
        self.configurations += result.configurations
        unknown = self.legitimate is None or result.legitimate is None
        self.legitimate = None if unknown else (self.legitimate or 0) + (result.legitimate or 0)
        if result.undecided and not result.failure:
            self.undecided += 1
            return
        if result.bound is not None or self.bound_rounds is not None:
            so_far = [] if is_first else [self.bound_rounds or self.worst_rounds]
            self.bound_rounds = _worst([result.bound or result.rounds, *so_far])
        figures = {
            "steps": result.steps,
            "rounds": result.rounds,
            "moves": result.moves,
            "expected_steps": result.expected,
        }
        for name, figure in figures.items():
            so_far = [] if is_first else [getattr(self, f"worst_{name}")]
            setattr(self, f"worst_{name}", _worst([figure, *so_far]))


@attrs.frozen(kw_only=True, eq=False)
class CheckResult(Refutable):
    """The result of `check`: a verdict on a protocol under a daemon, and what it rests on.

    A *case* is one instance, taken from every configuration or from one start.

    Attributes:
        verdict: "stabilized" if in every case every execution converges, with probability 1 if
            there is chance, and then stays. "undecided" if none fails but some were left out.
        n: The vertices of the largest graph that was taken.
        configurations: How many were explored. The layered engine explores none.
        legitimate: How many configurations are legitimate; for a silent protocol, how many are
            silent. None if the check ended before they were counted.
        worst_steps, worst_rounds, worst_moves, worst_expected_steps: The most that convergence can
            take in the cases that were settled; None if there is no bound, or it was not counted.
        claims: By name, "holds", "violated" or "undecided".
        vacuous: The claims that hold because they applied to nothing.
        bound_rounds, layers: If the layered engine took part: rounds that no run exceeds, and
            the round by which each layer is final.
        engine: The one that was used; where the cases differ, all of them, joined by "+".
        worst_case: A scenario that takes the most of `measure`; with chance, the slowest start.
        counterexample: The run of a scenario that fails.
        assumed: What the verdict rests on. docs/check.md lists the keys.
        uncovered: The default daemon of `run`, if none was named and the proof does not cover it.
        cases, undecided: How many were taken, and how many of those could not be settled.
        left_out: What could not be settled, and why.
        advice: What would help, if the check is undecided.
        uncounted: The figures that nobody asked for, and that took too long to count.
        rejected: How many graphs of the family the protocol itself does not accept.
        has_chance: Whether any draw was made.
        sizes: The same figures for each number of vertices. Under `bounds`, by name, the case that
            comes nearest to each: its `bound`, its `worst`, and whether that is `tight`.
    """

    verdict: Verdict
    protocol: str
    daemon: str
    n: int
    configurations: int
    legitimate: int | None
    worst_steps: int | None
    worst_rounds: int | None = None
    worst_expected_steps: float | None = None
    worst_moves: int | None = None
    claims: Mapping[str, str] = attrs.Factory(dict)
    vacuous: tuple[str, ...] = ()
    bound_rounds: int | None = None
    layers: Mapping[str, int] = attrs.Factory(dict)
    engine: str | None = None
    worst_case: Scenario | None
    counterexample: Result | None
    assumed: Mapping[str, Any] = attrs.Factory(dict)
    uncovered: str | None = None
    cases: int = 1
    undecided: int = 0
    left_out: tuple[str, ...] = ()
    advice: tuple[str, ...] = ()
    uncounted: tuple[str, ...] = ()
    rejected: int = 0
    has_chance: bool = False
    sizes: tuple[Mapping[str, Any], ...] = ()
    notices: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        data = attrs.asdict(self, recurse=False)
        del data["worst_case"]
        lists = {key: list(value) for key, value in data.items() if isinstance(value, tuple)}
        failure = self.counterexample and with_edges(self.counterexample)
        return {**data, **lists, "counterexample": failure}

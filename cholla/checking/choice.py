"""Choosing an engine for a case: the first that takes it, and the next if that one gives up."""

from __future__ import annotations

from collections.abc import Sequence

from cholla.checking.engine import Case, Engine, Outcome, Report, Ruling
from cholla.checking.explicit.engine import Explicit
from cholla.checking.layered.engine import Layered
from cholla.checking.limits import BUDGET, TooLarge
from cholla.checking.rules import FaultyRule
from cholla.runtime.errors import unknown
from cholla.runtime.model.claims import Bound

EXACT: tuple[Engine, ...] = (Explicit(),)
"""Those that settle whatever they take, and give exact figures."""
ENGINES: tuple[Engine, ...] = (*EXACT, Layered())
INSTEAD = "Try a smaller graph, some starts with --start, or sample it with `cholla stress`"


def allowed(name: str | None, engines: Sequence[Engine] = ENGINES) -> Sequence[Engine]:
    named = {engine.name: engine for engine in engines}
    if name is not None and name not in named:
        raise unknown("engine", name, named)
    return engines if name is None else [named[name]]


def _refusal(reasons: dict[str, TooLarge]) -> TooLarge:
    return TooLarge("; ".join(f"{name} engine: {why}" for name, why in reasons.items()))


def cost(case: Case, engines: Sequence[Engine] = ENGINES) -> float:
    """Estimate the seconds that `settle` would take. Raises `TooLarge` if every engine declines."""
    reasons = {}
    for engine in allowed(case.limits.engine, engines):
        try:
            return engine.cost(case)
        except TooLarge as error:
            reasons[engine.name] = error
    raise _refusal(reasons)


def _settled_by(engine: Engine, case: Case, report: Report) -> Outcome:
    engine.cost(case)
    try:
        outcome = engine.settle(case, report)
    except FaultyRule as fault:
        count = int(case.size) if engine in EXACT and case.start is None else 1
        outcome = Outcome(count, failure=fault.execution(case))
    outcome.engine, given = engine.name, outcome.rulings
    outcome.rulings = {}
    for claim in case.instance.properties.claims:
        ruling = given.get(
            claim.name, Ruling(undecided=f"the {engine.name} engine cannot judge it")
        )
        if isinstance(claim, Bound) and claim not in case.bounds:
            ruling = Ruling(is_vacuous=True)
        if not (claim.cited and ruling.undecided):
            outcome.rulings[claim.name] = ruling
    return outcome


def settle(
    case: Case, report: Report = lambda text: None, engines: Sequence[Engine] = ENGINES
) -> Outcome:
    reasons, open_ended = {}, None
    # Whoever sets a limit wants to know whether it suffices.
    is_limited = case.limits.cap is not None or case.limits.budget != BUDGET
    for engine in allowed(case.limits.engine, engines):
        try:
            outcome = _settled_by(engine, case, report)
        except TooLarge as error:
            reasons[engine.name] = error
            continue
        if outcome.is_settled or is_limited:
            return outcome
        open_ended = open_ended or outcome
    return open_ended or Outcome(undecided=str(_refusal(reasons)), declined=True)

"""Choosing an engine for a case: the cheapest that gives what is asked, and then the next."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs

from cholla.checking.engine import Case, CaseResult, Engine, Report, Ruling
from cholla.checking.explicit.engine import Explicit
from cholla.checking.layered.engine import Layered
from cholla.checking.limits import BUDGET, Hurried, OutOfTime, TooLarge
from cholla.checking.rules import FaultyRule
from cholla.checking.symbolic.engine import Symbolic
from cholla.checking.wild import COPES_WITH_WILD_VALUES, try_wild_values
from cholla.runtime.errors import unknown
from cholla.runtime.memory import lacked_memory, require_room_for
from cholla.runtime.model.claims import Bound

EXACT: tuple[Engine, ...] = (Explicit(), Symbolic())
"""Those that settle whatever they take, and give exact figures."""
LAYERED = Layered()
ENGINES: tuple[Engine, ...] = (*EXACT, LAYERED)
INSTEAD = "\nTry a smaller graph, some starts with --start, or sample it with `cholla stress`"


class Offer(NamedTuple):
    engine: Engine
    cost: float
    case: Case

    @property
    def price(self) -> float:
        return self.cost + self.engine.shortfall(self.case)


def allowed(name: str | None, engines: Sequence[Engine] = ENGINES) -> Sequence[Engine]:
    named = {engine.name: engine for engine in engines}
    if name is not None and name not in named:
        raise unknown("engine", name, named)
    return engines if name is None else [named[name]]


def _listed(reasons: dict[str, TooLarge]) -> str:
    return "".join(f"\n  {name}: {reasons[name]}" for name in sorted(reasons))


def _refusal(reasons: dict[str, TooLarge]) -> TooLarge:
    return TooLarge(f"no engine takes it{_listed(reasons)}")


def _offers(case: Case, engines: Sequence[Engine]) -> tuple[list[Offer], dict[str, TooLarge]]:
    """Return the engines that take a case, the best first; and why the others do not."""
    offers, reasons = [], {}
    for engine in allowed(case.limits.engine, engines):
        try:
            offers.append(Offer(engine, engine.cost(case), case))
        except TooLarge as error:
            reasons[engine.name] = error
    # Where the explicit engine would answer, no other may report less.
    if rival := next((offer.cost for offer in offers if offer.engine is EXACT[0]), None):
        offers = [offer._replace(case=attrs.evolve(case, rival=rival)) for offer in offers]
    return sorted(offers, key=lambda offer: (offer.price, offer.cost)), reasons


def cost(case: Case, engines: Sequence[Engine] = ENGINES) -> float:
    """Estimate the seconds that `settle` would take. Raises `TooLarge` if every engine declines."""
    offers, reasons = _offers(case, engines)
    if not offers:
        raise _refusal(reasons)
    return offers[0].cost


def _settled_by(engine: Engine, case: Case, report: Report) -> CaseResult:
    try:
        # With relays, the real instance has been tested already.
        is_real = case.instance.real is case.instance
        takes_wild_values = is_real and case.instance.protocol.clamps and case.start is None
        if takes_wild_values:
            try_wild_values(case.instance)
        outcome = engine.settle(case, report)
        if takes_wild_values:
            outcome.conditions.append(COPES_WITH_WILD_VALUES)
    except FaultyRule as fault:
        count = int(case.size) if engine in EXACT and case.start is None else 1
        outcome = CaseResult(count, failure=fault.execution(case))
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
) -> CaseResult:
    """Return the first outcome that settles the case, or else why each engine could not."""

    def report_in_time(text: str) -> None:
        case.limits.require_time()
        report(text)

    try:
        case.limits.require_time()
        return _settle(case, report_in_time, engines)
    except OutOfTime as error:
        return CaseResult(undecided=str(error))


def _settle(case: Case, report: Report, engines: Sequence[Engine]) -> CaseResult:
    (offers, reasons), open_ended = _offers(case, engines), None
    # Whoever sets a limit wants to know whether it suffices.
    is_limited = case.limits.cap is not None or case.limits.budget != BUDGET
    # Each may take little longer than the next would. One that had to stop comes again at the end.
    patiences = [*(1 + offer.price for offer in offers[1:]), math.inf]
    turns = list(zip(offers, patiences, strict=False))
    for offer, patience in turns:
        engine = offer.engine
        try:
            if offer.cost > case.limits.seconds:
                raise TooLarge("it would take too long")
            if engine in EXACT:
                require_room_for("scipy.sparse.csgraph")
            outcome = _settled_by(engine, attrs.evolve(offer.case, patience=patience), report)
        except Hurried:
            turns.append((offer, math.inf))
            continue
        except TooLarge as error:
            reasons[engine.name] = error
            continue
        except Exception as error:
            if not lacked_memory(error):
                raise
            outcome = CaseResult(undecided=f"the {engine.name} engine ran out of memory")
        if outcome.is_settled or (is_limited and engine is EXACT[0]):
            return outcome
        if open_ended and open_ended.undecided and outcome.undecided:
            outcome.undecided = f"{open_ended.undecided}; {outcome.undecided}"
        # One that leaves only a claim open has more to tell.
        open_ended = outcome if not open_ended or open_ended.undecided else open_ended
    if open_ended and open_ended.undecided:
        open_ended.undecided += _listed(reasons)
    return open_ended or CaseResult(undecided=str(_refusal(reasons)), declined=True)

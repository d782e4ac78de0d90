"""Choosing the engine for a case, and falling back to the next if it cannot settle the case.

Each engine first makes an `Offer` or declines. An offer has a *cost*, the estimated seconds of
work, and a *price*, which adds a penalty if the engine would report less than another (a bound on
the rounds, say, in place of the exact worst case). Costs are computed and not measured, so the same
check makes the same choice on every machine.

The offers are tried from the lowest price up, and an engine's turn ends in one of four ways:

    it settles the case     its result is returned
    it raises `TooLarge`    it has declined after all, and the next engine tries
    it raises `Hurried`     it has taken longer than the next offer would, and is queued again
    it is undecided         the next engine tries, and the result is kept in case none does better

If the user has set `--cap` or `--budget`, an undecided result of the explicit engine is returned at
once, since the user wants to know whether that limit suffices.

If no engine settles the case, the result is undecided and lists the reason of each.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs

from cholla.checking.engine import Case, CaseResult, Engine, Report, Ruling
from cholla.checking.explicit.engine import Explicit
from cholla.checking.layered.engine import Layered
from cholla.checking.limits import BUDGET, Hurried, TooLarge
from cholla.checking.rules import FaultyRule
from cholla.checking.symbolic.engine import Symbolic
from cholla.checking.wild import COPES_WITH_WILD_VALUES, try_wild_values
from cholla.runtime.errors import unknown
from cholla.runtime.memory import lacked_memory, require_room_for
from cholla.runtime.model.claims import Bound
from cholla.runtime.model.twins import Twins
from cholla.runtime.model.verdict import Hung
from cholla.runtime.model.watchdog import OutOfTime

EXACT: tuple[Engine, ...] = (Explicit(), Symbolic())
"""The engines that explore the configurations, and so give exact figures."""
LAYERED = Layered()
ENGINES: tuple[Engine, ...] = (*EXACT, LAYERED)
INSTEAD = "\nTry a smaller graph, some starts with --start, or sample it with `cholla stress`"


class Offer(NamedTuple):
    """An engine's estimate, in seconds, for settling a case."""

    engine: Engine
    cost: float
    case: Case

    @property
    def price(self) -> float:
        """The cost, plus the engine's penalty for the figures that it would not report."""
        return self.cost + self.engine.shortfall(self.case)


def allowed(name: str | None, engines: Sequence[Engine] = ENGINES) -> Sequence[Engine]:
    """Return the engine of that name alone, or all the engines if no name is given."""
    named = {engine.name: engine for engine in engines}
    if name is not None and name not in named:
        raise unknown("engine", name, named)
    return engines if name is None else [named[name]]


def _listed(reasons: dict[str, TooLarge]) -> str:
    return "".join(f"\n  {name}: {reasons[name]}" for name in sorted(reasons))


def _refusal(reasons: dict[str, TooLarge]) -> TooLarge:
    return TooLarge(f"no engine takes it{_listed(reasons)}")


def _offers(case: Case, engines: Sequence[Engine]) -> tuple[list[Offer], dict[str, TooLarge]]:
    """Return the offers for a case, lowest price first, and why the other engines decline."""
    offers, reasons = [], {}
    for engine in allowed(case.limits.engine, engines):
        try:
            offers.append(Offer(engine, engine.cost(case), case))
        except TooLarge as error:
            reasons[engine.name] = error
    # Tell the other engines the explicit one's cost, since it may report more than they do.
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
    """Run one engine on a case, and complete its result with a ruling on each claim.

    A cited claim that the engine could not judge is left out.
    """
    try:
        # For an instance with relays, `in_flight.settling` has tried wild values already.
        is_real = case.instance.real is case.instance
        takes_wild_values = is_real and case.instance.protocol.clamps and case.start is None
        if takes_wild_values:
            try_wild_values(case.instance)
        twins = Twins(case.instance.real)
        with twins.watching():
            result = engine.settle(case, report)
        if not (result.counterexample or result.undecided) and (why := twins.difference()):
            result = CaseResult(undecided=why)
        if takes_wild_values:
            result.conditions.append(COPES_WITH_WILD_VALUES)
    except FaultyRule as fault:
        count = int(case.size) if engine in EXACT and case.start is None else 1
        result = CaseResult(count, failure=fault.execution(case))
    result.engine, given = engine.name, result.rulings
    result.rulings = {}
    for claim in case.instance.properties.claims:
        ruling = given.get(
            claim.name, Ruling(undecided=f"the {engine.name} engine cannot judge it")
        )
        if isinstance(claim, Bound) and claim not in case.bounds:
            ruling = Ruling(is_vacuous=True)
        if not (claim.cited and ruling.undecided):
            result.rulings[claim.name] = ruling
    return result


def settle(
    case: Case, report: Report = lambda text: None, engines: Sequence[Engine] = ENGINES
) -> CaseResult:
    """Return the first result that settles the case, or an undecided one that says why none did."""

    def report_in_time(text: str) -> None:
        case.limits.require_time()
        report(text)

    try:
        case.limits.require_time()
        return _settle(case, report_in_time, engines)
    except OutOfTime as error:
        return CaseResult(undecided=str(error))
    except Hung as hung:
        return CaseResult(1, failure=FaultyRule(hung).execution(case))


def _settle(case: Case, report: Report, engines: Sequence[Engine]) -> CaseResult:
    (offers, reasons), unsettled = _offers(case, engines), None
    # A user who sets --cap or --budget wants the explicit engine's answer within that limit.
    is_limited = case.limits.cap is not None or case.limits.budget != BUDGET
    # An engine may take a second more than the price of the next offer. If it has to stop for that
    # reason, it gets another turn at the end, without the limit.
    patiences = [*(1 + offer.price for offer in offers[1:]), math.inf]
    turns = list(zip(offers, patiences, strict=False))
    for offer, patience in turns:
        engine = offer.engine
        try:
            if offer.cost > case.limits.seconds:
                raise TooLarge("it would take too long")
            if engine in EXACT:
                require_room_for("scipy.sparse.csgraph")
            result = _settled_by(engine, attrs.evolve(offer.case, patience=patience), report)
        except Hurried:
            turns.append((offer, math.inf))
            continue
        except TooLarge as error:
            reasons[engine.name] = error
            continue
        except Exception as error:
            if not lacked_memory(error):
                raise
            result = CaseResult(undecided=f"the {engine.name} engine ran out of memory")
        if result.is_settled or (is_limited and engine is EXACT[0]):
            return result
        if unsettled and unsettled.undecided and result.undecided:
            both = dict.fromkeys([unsettled.undecided, result.undecided])
            result.undecided = "; ".join(both)
        # A result in which only a claim is undecided says more, so it is not replaced.
        unsettled = result if not unsettled or unsettled.undecided else unsettled
    if unsettled and unsettled.undecided:
        unsettled.undecided += _listed(reasons)
    return unsettled or CaseResult(undecided=str(_refusal(reasons)), declined=True)

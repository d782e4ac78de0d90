"""Choosing an engine for a case."""

from __future__ import annotations

from collections.abc import Sequence

from cholla.checking.engine import Case, Engine, Outcome, Report
from cholla.checking.explicit.engine import Explicit
from cholla.checking.limits import TooLarge
from cholla.checking.rules import FaultyRule

ENGINES: tuple[Engine, ...] = (Explicit(),)
INSTEAD = "Try a smaller graph, some starts with --start, or sample it with `cholla stress`"


def _offers(case: Case, engines: Sequence[Engine]) -> list[tuple[float, Engine]]:
    """Return the engines that can take a case, the cheapest first. Raises `TooLarge` for none."""
    offers, reasons = [], []
    for engine in engines:
        try:
            offers.append((engine.cost(case), engine))
        except TooLarge as error:
            reasons.append(str(error))
    if not offers:
        raise TooLarge("\n".join(reasons))
    return sorted(offers, key=lambda offer: offer[0])


def cost(case: Case, engines: Sequence[Engine] = ENGINES) -> float:
    """Estimate the seconds that `settle` would take. Raises `TooLarge` if every engine declines."""
    return _offers(case, engines)[0][0]


def settle(
    case: Case, report: Report = lambda text: None, engines: Sequence[Engine] = ENGINES
) -> Outcome:
    try:
        return _offers(case, engines)[0][1].settle(case, report)
    except FaultyRule as fault:
        count = int(case.size) if case.start is None else 1
        return Outcome(count, failure=fault.execution(case))
    except TooLarge as error:
        return Outcome(undecided=str(error), declined=True)

"""Settling a case under `async`: for every K if the layered engine can, and else with relays."""

from __future__ import annotations

import time
from contextlib import suppress

import attrs

from cholla.checking import choice, limits
from cholla.checking.engine import Case, CaseResult, Report, Ruling
from cholla.checking.in_flight.playing import on_links
from cholla.checking.in_flight.relays import Copied, Relayed, every_register
from cholla.checking.limits import TooLarge
from cholla.checking.rules import FaultyRule
from cholla.checking.wild import COPES_WITH_WILD_VALUES, try_wild_values
from cholla.runtime.errors import counted
from cholla.runtime.memory import require_room_for
from cholla.runtime.model.claims import Bound, Claim
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.steps import CENTRAL
from cholla.runtime.model.watchdog import OutOfTime


def _why_meaningless(claim: Claim, instance: Instance) -> str:
    """Say why a claim cannot be judged with relays; or return "" if it can."""
    if not isinstance(claim, Bound):
        return ""
    if claim.measure != "moves":
        return f"a bound on {claim.measure} has no meaning with --in-flight; one on moves has"
    if not instance.protocol.silent:
        return "with --in-flight, a bound has a meaning only for a silent protocol"
    return ""


def _copied(case: Case, report: Report) -> Copied:
    """Return the registers that need cells.

    If every configuration is a start, a mistake of the rule in any view raises `FaultyRule`.
    """
    from cholla.checking.in_flight.reading import registers_read  # NumPy is slow to load.

    instance = case.instance
    most = (
        limits.VIEWS_TO_FIND_READS
        if case.start is None
        else limits.VIEWS_TO_FIND_READS_FROM_A_START
    )
    # The tables have neither the ghosts' later values nor the names of actions.
    takes_moves = any(lemma.takes_moves for lemma in instance.properties.lemmas)
    if case.outgrows_its_starts or takes_moves or case.views > most:
        return every_register(instance)
    if case.start is None:
        return registers_read(instance, report)
    # The tables know only values within the domains, and have views that this start never reaches.
    held = [*case.start.items(), *((v, x) for (v, _), xs in case.stale_links.items() for x in xs)]
    if not any(instance.record.complaint(value, instance.scopes[v]) for v, value in held):
        with suppress(FaultyRule):
            return registers_read(instance, report)
    return every_register(instance)


def _with_relays(case: Case, length: int, copied: Copied) -> Case:
    """Return the case that the exact engines take in the place of this one."""
    instance, name = case.instance, case.instance.network.name
    for (sender, receiver), values in case.stale_links.items():
        if len(values) - 1 > length:
            raise TooLarge(
                f"at the start the link from {name(sender)} to {name(receiver)} holds "
                f"{counted(len(values) - 1, 'stale value')}, and --in-flight {length} is too few; "
                f"give --in-flight {len(values) - 1}"
            )
    relayed = Relayed(instance, length, copied)
    claims = (claim for claim in instance.properties.claims if not claim.cited)
    judged = tuple(claim for claim in claims if not _why_meaningless(claim, instance))
    relayed.properties = attrs.evolve(instance.properties.on_links(), claims=judged)
    start = case.start and relayed.filled(case.start, case.stale_links)
    plain = attrs.evolve(case.limits, figures=False, rounds=False, steps=False, measure="steps")
    return Case(relayed, CENTRAL, start=start, limits=plain)


def _translated(result: CaseResult, case: Case, relayed: Relayed) -> CaseResult:
    """Return the relays' result as one of the real instance. The relays' figures mean nothing."""
    stale = None if case.start is None else case.stale_links
    found = attrs.evolve(
        result, steps=None, rounds=None, moves=None, expected=None, slowest=None, remarks=[]
    )
    found.needs_fairness = True
    # Without ghosts, the rule's mistake is shown by a start alone, and needs no links.
    if result.failure and (relayed.ghosts or not result.failure.finding):
        found.failure = on_links(relayed, result.failure, stale)
    for name, ruling in result.rulings.items():
        if ruling.failure:
            failure = on_links(relayed, ruling.failure, stale)
            found.rulings[name] = attrs.evolve(ruling, failure=failure)
    for claim in case.instance.properties.claims:
        if not claim.cited and (why := _why_meaningless(claim, case.instance)):
            applies = claim in case.bounds
            found.rulings[claim.name] = (
                Ruling(undecided=why) if applies else Ruling(is_vacuous=True)
            )
    return found


def _with_length(case: Case, length: int, copied: Copied, report: Report) -> CaseResult:
    def tell(text: str) -> None:
        report(f"{length} in flight: {text}")

    try:
        relays = _with_relays(case, length, copied)
    except TooLarge as error:
        return CaseResult(undecided=str(error), declined=True)
    assert isinstance(relays.instance, Relayed)
    result = _translated(choice.settle(relays, tell, choice.EXACT), case, relays.instance)
    if result.undecided:
        result.undecided = f"with --in-flight {length}, {result.undecided}"
    else:
        result.in_flight = length
    return result


def _bounded(case: Case, report: Report) -> CaseResult:
    """Take the K that was asked for.

    If none was, take the least that holds the start. If that is 1 and the case holds, also take 2,
    provided that this is cheap.
    """

    def report_in_time(text: str) -> None:
        case.limits.require_time()
        report(text)

    takes_wild_values = case.instance.protocol.clamps and case.start is None
    try:
        require_room_for("scipy.sparse.csgraph")
        if takes_wild_values:
            try_wild_values(case.instance)
        copied = _copied(case, report_in_time)
    except FaultyRule as fault:
        failure = fault.execution(attrs.evolve(case, daemon=CENTRAL, stale=False))
        return CaseResult(1, failure=failure, engine=choice.EXACT[0].name)
    except OutOfTime as error:
        return CaseResult(undecided=str(error))
    asked = case.limits.in_flight
    least = max([1, *(len(values) - 1 for values in case.stale_links.values())])
    result = _with_length(case, asked or least, copied, report)
    if asked and asked > least == 1 and result.failure and result.failure.doubt:
        # A run can confirm a loop with draws only for one cell, and longer links have it too.
        result.failure = _with_length(case, 1, copied, report).failure or result.failure
    if not (asked or least > 1 or result.undecided or result.counterexample):
        seconds = min(case.limits.seconds, limits.SECONDS_FOR_A_SECOND_CELL)
        brief = attrs.evolve(case, limits=attrs.evolve(case.limits, seconds=seconds))
        deeper = _with_length(brief, 2, copied, report)
        if deeper.is_settled or not (deeper.undecided or result.is_settled):
            result = deeper
        else:
            result.remarks.append(
                "links with 2 values were not settled; --in-flight 2 tries harder, or says why"
            )
    if takes_wild_values:
        result.conditions.append(COPES_WITH_WILD_VALUES)
    return result


def _may_be_general(case: Case) -> bool:
    """Say whether to try first for a proof that covers every K."""
    return case.limits.in_flight is None and case.limits.engine in (None, choice.LAYERED.name)


def _may_be_bounded(case: Case) -> bool:
    return not case.unfair and case.limits.engine != choice.LAYERED.name


def _with_open_claims(case: Case, general: CaseResult, report: Report) -> CaseResult:
    """Take the claims that a layered proof has left open to bounded links, if those settle them."""
    seconds = min(case.limits.seconds, limits.SECONDS_FOR_A_SECOND_CELL)
    bounded = _bounded(
        attrs.evolve(case, limits=attrs.evolve(case.limits, seconds=seconds)), report
    )
    if not bounded.undecided:
        bounded.rulings |= {
            name: ruling for name, ruling in general.rulings.items() if not ruling.undecided
        }
        bounded.tested += general.tested
        bounded.conditions = list(dict.fromkeys([*bounded.conditions, *general.conditions]))
    if not bounded.is_settled:
        return general
    bounded.remarks.append(
        "convergence is proved for links of any length, but some claims only for bounded ones"
    )
    return bounded


def settle(case: Case, report: Report = lambda text: None) -> CaseResult:
    """Settle a case under `async`. The result's `in_flight` says how far a proof goes."""
    if not _may_be_bounded(case):
        return choice.settle(case, report)
    if not _may_be_general(case):
        return _bounded(case, report)
    general = choice.settle(case, report, [choice.LAYERED])
    if general.is_settled or time.time() > case.limits.deadline:
        return general
    if not general.undecided:
        return general if case.limits.engine else _with_open_claims(case, general, report)
    bounded = _bounded(case, report)
    if bounded.undecided and not bounded.failure:
        why = (
            general.undecided if general.declined else f"by the layered engine, {general.undecided}"
        )
        bounded.undecided = f"{why}\n{bounded.undecided}"
        bounded.declined &= general.declined
        bounded.engine = bounded.engine or general.engine
    return bounded


def quick_cost(case: Case) -> float:
    """Estimate the seconds for the first K, as if every register were read. Raises `TooLarge`."""
    relays = _with_relays(case, case.limits.in_flight or 1, every_register(case.instance))
    return choice.cost(relays, choice.EXACT)


def cost(case: Case) -> float:
    """Estimate the seconds that `settle` would take. If it would decline, it says why at once."""
    if not _may_be_bounded(case):
        return choice.cost(case)
    if _may_be_general(case):
        with suppress(TooLarge):
            return choice.cost(case)
    with suppress(TooLarge):
        return quick_cost(case)
    return limits.SECONDS_FOR_INPUTS

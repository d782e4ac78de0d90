"""The report of `cholla impact`."""

from __future__ import annotations

from collections import Counter

from cholla.impacts.result import ImpactResult, Place
from cholla.impacts.strikes import MEASURES
from cholla.reports.lines import Line, table
from cholla.reports.measures import figure
from cholla.runtime.errors import counted, listing, printable

_MOST_PLACES = 8


def _headline(result: ImpactResult) -> str:
    places = counted(len(result.ranked), *_nouns(result))
    faults = counted(sum(place.faults for place in result.places), "fault")
    failed = [printable(place.name) for place in result.ranked if place.verdict != "stabilized"]
    if failed:
        return f"of {faults} at {places}, some were not recovered from, at {listing(failed)}"
    if not result.ranked and len(result.places) == result.planned:
        return "no fault could be tried"
    missing = result.planned - len(result.places)
    unreached = f"; {missing:,} were not reached" if missing else ""
    return f"after each of {faults} at {places}{unreached}"


def _nouns(result: ImpactResult) -> tuple[str, str]:
    """Return what the faults were placed at, in the singular and the plural."""
    return ("edge", "edges") if result.is_of_edges else ("vertex", "vertices")


def _coverage(result: ImpactResult) -> str:
    """Say which faults were tried at each place: all of them, or a sample."""
    sampled, kind = [place for place in result.ranked if place.is_sample], printable(result.kind)
    if not sampled and all(place.faults == 1 for place in result.ranked):
        return f"one {kind} fault at each {_nouns(result)[0]}"
    parts = []
    if whole := len(result.ranked) - len(sampled):
        parts.append(f"every outcome of {kind} at {counted(whole, *_nouns(result))}")
    if sampled:
        most = counted(max(place.faults for place in sampled), "outcome")
        parts.append(
            f"a sample of {most} of {kind} at each of {counted(len(sampled), *_nouns(result))}"
        )
    return "; ".join(parts)


def _row(place: Place, measures: list[str]) -> list[str]:
    figures = map(place.figures.get, measures)
    failure = "" if place.verdict == "stabilized" else f" ({place.verdict})"
    return [printable(place.name) + failure, *("-" if x is None else figure(x) for x in figures)]


def impact_report(result: ImpactResult) -> list[Line]:
    setting = (
        f"{result.protocol} from a legitimate start; daemon {result.daemon}; seed {result.seed}"
    )
    lines = [(result.verdict, _headline(result)), ("run", printable(setting))]
    lines.append(("faults", _coverage(result)))
    if result.ranked:
        heading = [_nouns(result)[0], *(name.replace("_", " ") for name in MEASURES)]
        heading += map(printable, result.own_measures)
        rows = (_row(p, [*MEASURES, *result.own_measures]) for p in result.ranked[:_MOST_PLACES])
        lines.append(("worst", table([heading, *rows])))
    if result.worst and result.worst.why:
        lines.append(("problem", printable(f"at {result.worst.name}: {result.worst.why}")))
    reasons = Counter(place.why for place in result.places if place.why and not place.faults)
    skipped = (
        f"{counted(n, *_nouns(result))}: {printable(why)}" for why, n in reasons.most_common()
    )
    return lines + ([("skipped", listing(skipped, 4, "\n"))] if reasons else [])

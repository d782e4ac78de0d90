"""The report of `cholla impact`."""

from __future__ import annotations

from collections import Counter

from cholla.impacts.result import ImpactResult, Place
from cholla.impacts.strikes import MEASURES
from cholla.reports.lines import Line, table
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
    return ("edge", "edges") if result.kind == "remove-edge" else ("vertex", "vertices")


def _coverage(result: ImpactResult) -> str:
    """Say which faults were tried at each place: all of them, or a sample."""
    if result.kind != "corrupt":
        return f"one {result.kind} fault at each {_nouns(result)[0]}"
    sampled = [place for place in result.ranked if place.is_sample]
    parts = []
    if whole := len(result.ranked) - len(sampled):
        parts.append(f"every corruption at {counted(whole, *_nouns(result))}")
    if sampled:
        most = counted(max(place.faults for place in sampled), "corruption")
        parts.append(f"a sample of {most} at each of {counted(len(sampled), *_nouns(result))}")
    return "; ".join(parts) or "none"


def _row(place: Place) -> list[str]:
    figures = (getattr(place, name) for name in MEASURES)
    failure = "" if place.verdict == "stabilized" else f" ({place.verdict})"
    return [printable(place.name) + failure, *("-" if x is None else f"{x:,}" for x in figures)]


def impact_report(result: ImpactResult) -> list[Line]:
    setting = (
        f"{result.protocol} from a legitimate start; daemon {result.daemon}; seed {result.seed}"
    )
    lines = [(result.verdict, _headline(result)), ("run", printable(setting))]
    lines.append(("faults", _coverage(result)))
    if result.ranked:
        heading = [_nouns(result)[0], *(name.replace("_", " ") for name in MEASURES)]
        lines.append(("worst", table([heading, *map(_row, result.ranked[:_MOST_PLACES])])))
    if result.worst and result.worst.why:
        lines.append(("problem", printable(f"at {result.worst.name}: {result.worst.why}")))
    reasons = Counter(place.why for place in result.places if place.why and not place.faults)
    skipped = (
        f"{counted(n, *_nouns(result))}: {printable(why)}" for why, n in reasons.most_common()
    )
    return lines + ([("skipped", listing(skipped, 4, "\n"))] if reasons else [])

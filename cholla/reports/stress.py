"""The report of `cholla stress`."""

from __future__ import annotations

from collections import Counter

from cholla.reports.case import case_lines
from cholla.reports.lines import Line
from cholla.reports.measures import measures_in_words
from cholla.reports.run import counts_in_words, evidence, headline, setting, standing_in_words
from cholla.runtime.errors import counted, listing, printable
from cholla.runtime.model.verdict import ENDLESS
from cholla.stressing.coverage import Coverage
from cholla.stressing.result import StressResult


def _tally(counts: Counter[str]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in counts.most_common()) or "none"


def _coverage(coverage: Coverage) -> list[Line]:
    """Return the lines that count what the search tried."""
    if not coverage.sizes:
        return []
    sizes = sorted(coverage.sizes.elements())
    span = f"{sizes[0]} to {sizes[-1]} vertices, median {sizes[len(sizes) // 2]}"
    moments = coverage.moments
    landed = (
        f"{moments['mid-run']:,} landed mid-run, {moments['in silence']:,} in silence, "
        f"{moments['never']:,} never\n{_tally(coverage.faults)}"
    )
    return [
        ("sizes", span if sizes[0] < sizes[-1] else counted(sizes[0], "vertex", "vertices")),
        ("cycles", f"cacti with each type: {_tally(coverage.cycle_types)}"),
        ("daemons", _tally(coverage.daemons)),
        *([("tactics", _tally(coverage.tactics))] if coverage.tactics else []),
        ("starts", _tally(coverage.starts)),
        ("faults", landed if moments else "none"),
        ("moves", f"{coverage.moves:,}"),
        *([("actions", printable(_tally(coverage.actions)))] if coverage.actions else []),
    ]


def _unreached(result: StressResult) -> list[Line]:
    """List the lines, branches, actions, starts and faults that the search never exercised."""
    if not (unreached := result.unreached):
        return []
    is_sample = unreached.traced < result.examples
    sample = f" (in a sample of {unreached.traced:,} examples)" if is_sample else ""
    rows = [
        f"{what}{sample}: {listing(places, 20)}"
        for what, places in (("lines", unreached.lines), ("branches", unreached.branches))
        if places
    ]
    if unreached.untraced:
        rows.append(f"not traced: {unreached.untraced}")
    if unreached.actions:
        rows.append(f"actions: {listing(unreached.actions)}")
    for what, reasons in (("starts", unreached.starts), ("faults", unreached.faults)):
        for why in dict.fromkeys(reasons.values()):
            rows.append(f"{what}: {listing(k for k in reasons if reasons[k] == why)} ({why})")
    return [("unreached", "\n".join(map(printable, rows)) or "nothing")]


def stress_report(result: StressResult, interrupted: bool) -> list[Line]:
    search = f"{counted(result.examples, 'example')} of {result.protocol}, seed {result.seed}"
    if failure := result.counterexample:
        shrunk = f"shrunk from {result.found_on} vertices to {failure.n}"
        if result.found_on == failure.n:
            shrunk = "shrunk"
        if failure.problem and failure.problem.kind == ENDLESS:
            shrunk = "not shrunk, since each try would hang"
        elif not result.minimal:
            shrunk += f", until {'interrupted' if interrupted else 'its effort ran out'}"
        return [
            (failure.verdict, headline(failure)),
            *evidence(failure),
            *case_lines(failure),
            ("search", f"found within {search}; {shrunk}"),
        ]
    opening = "interrupted, with no failure in" if interrupted else "no failure in"
    lines = [(result.verdict, f"{opening} {search}"), *_coverage(result.coverage)]
    if result.reason:
        lines.insert(1, ("why", result.reason))
    if result.checked:
        lines.append(
            ("checked", f"{counted(result.checked, 'small instance')}, from every configuration")
        )
    lines += _unreached(result)
    claims = [f"{printable(name)}: {standing_in_words(s)}" for name, s in result.claims.items()]
    if claims:
        lines.append(("claims", "\n".join(claims)))
    if (slowest := result.slowest) and slowest.convergence:
        lines.append(("slowest", f"{counts_in_words(slowest.convergence)}: {setting(slowest)}"))
        if own := {name: x for name, x in slowest.measures.items() if name == result.measure}:
            over = f"over all {counted(slowest.steps, 'step')}, with a move or without"
            lines.append(("", f"{measures_in_words(own)[0]} ({over})"))
    return lines

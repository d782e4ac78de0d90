"""The report of `cholla stress`."""

from __future__ import annotations

from collections import Counter

from cholla.reports.lines import Line, printable
from cholla.reports.run import evidence, headline, setting
from runtime.errors import counted, listing
from scenarios.binding import start_of
from scenarios.result import Result
from scenarios.stress.coverage import Coverage
from scenarios.stress.search import StressResult


def _tally(counts: Counter[str]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in counts.most_common()) or "none"


def _coverage(coverage: Coverage) -> list[Line]:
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
        ("starts", _tally(coverage.starts)),
        ("faults", landed if moments else "none"),
        ("moves", f"{coverage.moves:,}"),
    ]


def case_lines(result: Result) -> list[Line]:
    """Describe a small scenario in full."""
    instance, scenario = result._instance, result.scenario
    name = instance.network.name
    edges = (f"{name(a)}-{name(b)}" for a, b in instance.network.edges)
    clean, start = instance.default_configuration(), start_of(scenario, instance)
    changed = [
        printable(f"{name(v)}: {instance.describe_change(v, clean[v], start[v], origins=False)}")
        for v in start
        if start[v] != clean[v]
    ]
    first = "the defaults" if len(changed) < result.n else ""
    rows = [f"{first}, but for" if changed else first] * bool(first) + changed
    lines = [
        ("case", setting(result)),
        ("edges", printable(listing(edges, 40, " "))),
        ("start", listing(rows, 12, "\n")),
    ]
    if scenario.faults:
        lines.append(("faults", listing(f"{f.kind} at {f.at}" for f in result.faults)))
    if scenario.interleaving:
        lines.append(("choices", listing(scenario.interleaving, 40, " ")))
    return lines


def stress_report(result: StressResult, interrupted: bool) -> list[Line]:
    search = f"{counted(result.examples, 'example')} of {result.protocol}, seed {result.seed}"
    if failure := result.counterexample:
        shrunk = f"shrunk from {result.found_on} vertices to {failure.n}"
        if result.found_on == failure.n:
            shrunk = "shrunk"
        if not result.minimal:
            shrunk += f", until {'interrupted' if interrupted else 'its effort ran out'}"
        return [
            (failure.verdict, headline(failure)),
            *evidence(failure),
            *case_lines(failure),
            ("search", f"found within {search}; {shrunk}"),
        ]
    opening = "interrupted, with no failure in" if interrupted else "no failure in"
    lines = [(result.verdict, f"{opening} {search}"), *_coverage(result.coverage)]
    if slowest := result.slowest:
        cost = f"{counted(slowest.rounds, 'round')} and {counted(slowest.moves, 'move')}"
        lines.append(("slowest", f"{cost}: {setting(slowest)}"))
    return lines

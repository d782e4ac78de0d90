"""A counterexample, in full."""

from __future__ import annotations

from cholla.reports.lines import Line
from cholla.reports.run import setting
from cholla.runtime.errors import listing, printable
from cholla.scenarios.binding import start_of
from cholla.scenarios.result import Result


def case_lines(result: Result) -> list[Line]:
    """Describe a small scenario in full."""
    instance, scenario = result.instance, result.scenario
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
    if scenario.schedule:
        steps = (",".join(map(str, step)) for step in scenario.schedule)
        lines.append(("repeats" if scenario.loop else "steps", printable(listing(steps, 60, " "))))
    return lines

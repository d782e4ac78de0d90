"""Describing a counterexample in full: its graph, start, faults and schedule."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from cholla.faults.report import FaultReport
from cholla.reports.lines import Line
from cholla.reports.run import setting
from cholla.reports.story import story_lines
from cholla.reports.why import why_lines
from cholla.runtime.errors import counted, listing, printable
from cholla.runtime.model.ports import by_name
from cholla.runtime.model.schedule import is_delivery
from cholla.scenarios.attributes import encoded_inputs
from cholla.scenarios.binding import start_of
from cholla.scenarios.result import Result
from cholla.scenarios.stale_links import stale_start


def _table(table: Mapping[str, Any]) -> str:
    return ";".join(f"{key}={value}" for key, value in table.items())


def _choice(entry: object) -> str:
    return f"({_table(entry)})" if isinstance(entry, Mapping) else str(entry)


def _mover(mover: object) -> str:
    """Format one entry of a schedule's step: a vertex, a delivery, or steps left to the daemon."""
    if not isinstance(mover, Mapping):
        return str(mover)
    if is_delivery(mover):
        return f"{mover['from']}→{mover['to']}"
    if "steps" in mover:
        return f"({counted(mover['steps'], 'step')} of the daemon's own)"
    pins = {key: value for key, value in mover.items() if key not in ("vertex", "among")}
    written = pins.pop("writes", None)
    shown = [_table(written) or "the defaults"] if isinstance(written, Mapping) else []
    return f"{mover['vertex']}({';'.join(filter(None, [*shown, _table(pins)]))})"


def _fault(fault: FaultReport) -> str:
    edges = "".join(f" {a}-{b}" for a, b in fault.edges or ())
    return f"{fault.kind}{edges} at {fault.at}"


def _links(result: Result) -> Iterator[str]:
    """Say what each stale link holds at the start, the receiver's copy first."""
    instance, start = result.instance, start_of(result.scenario, result.instance)
    name = instance.network.name
    for (sender, receiver), values in stale_start(result.scenario, instance, start).items():
        copy, *in_flight = (instance.record.show(each, instance.scopes[sender]) for each in values)
        on_its_way = f"; on its way: {', then '.join(in_flight)}" if in_flight else ""
        yield f"{name(receiver)}'s copy of {name(sender)} is {copy}{on_its_way}"


def case_lines(result: Result) -> list[Line]:
    """Return the lines that describe a run's scenario, in full if it is small."""
    instance, scenario = result.instance, result.scenario
    name = instance.network.name
    edges = (f"{name(a)}-{name(b)}" for a, b in instance.network.edges)
    clean, start = instance.default_configuration(), start_of(scenario, instance)
    changed = [
        printable(f"{name(v)}: {instance.describe_change(v, clean[v], start[v], origins=False)}")
        for v in start
        if start[v] != clean[v]
    ]
    rows = changed
    if len(changed) < result.n:
        rows = ["the defaults, but for" if changed else "the defaults", *changed]
    lines = [
        ("case", setting(result)),
        ("edges", printable(listing(edges, 40, " "))),
        ("start", listing(rows, 12, "\n")),
    ]
    if scenario.identifiers:
        pairs = (f"{name(v)}: {v}" for v in instance.network.ids)
        lines.append(("identifiers", printable(listing(pairs, 40))))
    if numbering := by_name(instance.network, instance.network.ports):
        orders = (f"{vertex}: {' '.join(map(str, near))}" for vertex, near in numbering.items())
        lines.append(("ports", printable(f"from 0 up, {listing(orders, 40, '; ')}")))
    for input, values in encoded_inputs(instance).items():
        shown = (f"{'-'.join(map(name, place))}: {value}" for place, value in values.items())
        lines.append(("input", printable(f"{input} of {listing(shown, 40)}")))
    if scenario.links:
        lines.append(("links", listing(map(printable, _links(result)), 12, "\n")))
    if scenario.faults:
        lines.append(("faults", printable(listing(map(_fault, result.faults)))))
    if scenario.interleaving:
        lines.append(("choices", listing(map(_choice, scenario.interleaving), 40, " ")))
    if scenario.schedule:
        steps = [",".join(map(_mover, step)) or "-" for step in scenario.schedule]
        delivers = any(is_delivery(entry) for step in scenario.schedule for entry in step)
        once = scenario.loop_from if scenario.loop else len(steps)
        for heading, part in (("steps", steps[:once]), ("repeats", steps[once:])):
            if part:
                lines.append((heading, printable(listing(part, 60, " "))))
        if delivers:
            lines.append(
                ("", "(a→b,b is one step: an update from a reaches b, and b takes a turn)")
            )
    return lines + story_lines(result) + why_lines(result)

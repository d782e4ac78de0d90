"""The report of `cholla check`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from cholla.checking.result import CheckResult
from cholla.reports.case import case_lines
from cholla.reports.lines import Line, table
from cholla.reports.run import evidence, headline
from cholla.runtime.errors import counted, listing
from cholla.runtime.model.protocol import Protocol

_COLUMNS = {
    "n": "vertices",
    "cases": "cases",
    "undecided": "undecided",
    "configurations": "configurations",
    "worst_steps": "steps",
    "worst_rounds": "rounds",
    "worst_expected_steps": "expected steps",
}


def _assumptions(assumed: Mapping[str, Any]) -> str:
    leader = {None: "no leader", "each": "each admissible leader"}
    parts = [
        f"N = {' or '.join(map(str, assumed['N']))}",
        leader.get(assumed["leader"], f"leader {assumed['leader']}"),
        "weak fairness" if assumed["fairness"] == "weak" else "no fairness",
    ]
    if "cap" in assumed:
        parts.append(
            f"unbounded registers start at {assumed['drawn_up_to']:,} at most, "
            f"and are followed up to {assumed['cap']:,}"
        )
    if assumed.get("inputs") == "drawn":
        parts.append("one draw of the inputs")
    return "; ".join(parts)


def _convergence(result: CheckResult) -> str:
    steps, rounds, expected = result.worst_steps, result.worst_rounds, result.worst_expected_steps
    in_rounds = "" if rounds is None else f"in at most {counted(rounds, 'round')}"
    if expected is not None and expected != steps:
        bound = "" if steps is None else f", and never more than {steps:,}"
        return f"with probability 1, in at most {expected:.6g} steps expected{bound}"
    if steps is not None:
        return f"in at most {counted(steps, 'step')}, fair or not{in_rounds and '; ' + in_rounds}"
    if result.assumed["fairness"] != "weak":
        return "with probability 1"
    fairly = in_rounds or "in every weakly fair execution"
    return f"{fairly}; an unfair daemon can put it off for ever"


def _sizes(result: CheckResult) -> list[Line]:
    def cell(value: Any) -> str:
        return (
            "-" if value is None else f"{value:.6g}" if isinstance(value, float) else f"{value:,}"
        )

    keys = [key for key in _COLUMNS if any(size[key] for size in result.sizes)]
    if all(size["worst_expected_steps"] == size["worst_steps"] for size in result.sizes):
        keys = [key for key in keys if key != "worst_expected_steps"]
    rows = [[cell(size[key]) for key in keys] for size in result.sizes]
    return [("worst", table([[_COLUMNS[key] for key in keys], *rows]))] if rows else []


def check_report(result: CheckResult, protocol: Protocol[Any], every_graph: bool) -> list[Line]:
    if failure := result.counterexample:
        lines = [(failure.verdict, headline(failure)), *evidence(failure), *case_lines(failure)]
        return lines + [("left out", listing(result.left_out, 8, "\n"))] * bool(result.left_out)
    assumed = result.assumed
    daemon = f"{'weakly fair ' * (assumed['fairness'] == 'weak')}{result.daemon} daemon"
    starts = (
        "every configuration" if assumed["starts"] == "all" else counted(assumed["starts"], "start")
    )
    graphs = f"on every graph of up to {result.n} vertices, " * every_graph
    if result.stabilized:
        lines = [("stabilized", f"{graphs}from {starts}, for every choice of the {daemon}")]
    else:
        settled = f"{result.cases - result.undecided:,} of {counted(result.cases, 'case')} settled"
        lines = [("undecided", f"no failure under the {daemon}, with {settled}")]
        lines.append(
            ("left out", listing(result.left_out, 8, "\n") or "all that remained at Ctrl-C")
        )
    if result.cases:
        lines.append(("assumed", _assumptions(assumed)))
    if assumed["starts"] != "all" or result.cases > 1 or "cap" in assumed:
        explored = counted(result.configurations, "configuration")
        lines.append(("explored", f"{explored} in {counted(result.cases, 'case')}"))
    if result.stabilized:
        kind = "silent" if protocol.silent else "legitimate"
        goal = counted(result.legitimate or 0, f"{kind} configuration")
        lines.append(
            (
                "closure",
                f"{goal}, all legitimate" if protocol.silent else f"{goal}; no step leaves them",
            )
        )
        if type(protocol).infinitely_often is not Protocol.infinitely_often:
            lines.append(("liveness", "there every process is served again and again"))
    if result.cases > result.undecided:
        lines.append(
            ("converges", _convergence(result) + ", where settled" * (not result.stabilized))
        )
    return lines + (_sizes(result) if every_graph else [])

"""The report of `cholla check`.

A counterexample is shown in full. A proof holds only for the graphs, identifiers, starts and daemon
that were checked, so its first line names them, and the next ones list what was assumed. An
undecided check first says what would help, and then which cases were left out, and why.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from cholla.checking.identifiers import EVERY, IN_ORDER, SAMPLED
from cholla.checking.result import CheckResult
from cholla.reports.case import case_lines
from cholla.reports.lines import Line, table
from cholla.reports.run import evidence, headline
from cholla.runtime.errors import counted, listing, printable
from cholla.runtime.model.claims import has_liveness
from cholla.runtime.model.protocol import Protocol

_COLUMNS = {
    "n": "vertices",
    "cases": "cases",
    "undecided": "undecided",
    "configurations": "configurations",
    "worst_steps": "steps",
    "worst_moves": "moves",
    "worst_rounds": "rounds",
    "worst_expected_steps": "expected steps",
    "bound_rounds": "bound on rounds",
}
_PORTS = {
    "all": "for every numbering of the ports",
    "drawn": "for only a sample (seed {seed}) of the numberings of the ports",
    "given": "for only the given numbering of the ports",
    "partly given": "for only the numberings of the ports that agree with those given",
}


def _span(span: Sequence[int]) -> str:
    """Format a pair as "3 to 5", or as one number if its ends are equal."""
    return " to ".join(f"{end:,}" for end in dict.fromkeys(span))


def _assumptions(assumed: Mapping[str, Any]) -> str:
    """Say what was assumed about N, the leader, fairness, identifiers and unbounded values."""
    leader = {None: "no leader", "each": "each admissible leader", "first": "the default leader"}
    parts = [
        f"N = {' or '.join(map(str, assumed['N']))}",
        leader.get(assumed["leader"], f"leader {assumed['leader']}"),
        "weak fairness" if assumed["fairness"] == "weak" else "no fairness",
        f"identifiers are {assumed['identifiers']}",
        *filter(None, [assumed.get("direction"), assumed.get("links")]),
    ]
    for name, limits in assumed.get("unbounded", {}).items():
        top = ""
        if assumed["starts"] == "all":
            top = f"starts at {_span(limits['drawn_up_to'])} at most, and "
        parts.append(f"{name} is unbounded, {top}is followed up to {_span(limits['cap'])}")
    return "; ".join(parts)


def _model_of_links(assumed: Mapping[str, Any]) -> str:
    """Explain how a check with `--in-flight` models the links."""
    starts = "all registers and all cells" if assumed["starts"] == "all" else "as given"
    return (
        f"each is a chain of {counted(assumed['in_flight'], 'cell')}, the last being the "
        "receiver's copy. A step copies one cell from the one before it, or lets one process move "
        "on its copies. Every link and every process is weakly fair. "
        f"The starts are {starts}. Longer links are not covered"
    )


def _covered(result: CheckResult, every_graph: bool) -> str:
    """Say which graphs, identifiers, inputs and starts a proof covers."""
    assumed, parts = result.assumed, []
    if every_graph:
        accepted = " that it accepts" if result.rejected else ""
        parts.append(f"on every graph of up to {counted(result.n, 'vertex', 'vertices')}{accepted}")
    if assumed["identifiers"] in (EVERY, IN_ORDER):
        parts.append(f"with identifiers that are {assumed['identifiers']}")
    elif assumed["identifiers"] == SAMPLED:
        parts.append(f"for only a sample (seed {assumed['seed']}) of the identifiers")
    if ports := assumed.get("ports"):
        parts.append(_PORTS[ports].format(seed=assumed.get("seed")))
    if lacking := assumed.get("lacking"):
        tops = {
            name: top and f"up to {_span(top)}" for name, top in assumed["inputs_up_to"].items()
        }
        names = listing(
            f"{name} {tops[name] or 'within its drawn range'}" if name in tops else name
            for name in lacking
        )
        sample = f"for only a sample (seed {assumed.get('seed')}) of the assignments"
        parts.append(
            f"{'for every assignment' if assumed['inputs'] == 'all' else sample} of {names}"
        )
    if assumed["starts"] == "all":
        within = " within the drawn ranges" if "cap" in assumed else ""
        ghosts = " whose ghosts are at their defaults" if "ghosts" in assumed else ""
        parts.append(f"from every configuration{within}{ghosts}")
    else:
        starts = _span([assumed["fewest_starts"], assumed["starts"]])
        parts.append(f"from {starts} start{'s' if assumed['starts'] > 1 else ''}")
    if steps := assumed.get("multiples_of"):
        parts.append(f"with {listing(f'{name} only in steps of {x}' for name, x in steps.items())}")
    return ", ".join(parts)


def _convergence(result: CheckResult) -> str:
    """Say how fast the protocol converges in the worst case, as far as the check has found out."""
    steps, rounds, expected = result.worst_steps, result.worst_rounds, result.worst_expected_steps
    in_rounds = "" if rounds is None else f"in at most {counted(rounds, 'round')}"
    if result.bound_rounds is not None:
        return f"within {counted(result.bound_rounds, 'round')}: a bound, which no run need reach"
    if expected is not None and expected != steps:
        bound = "" if steps is None else f", and never more than {steps:,}"
        return f"with probability 1, in at most {expected:.6g} steps expected{bound}"
    if steps is not None:
        moves, rounds_too = result.worst_moves, in_rounds and f"; {in_rounds}"
        moves_too = "" if moves is None or moves == steps else f" and {counted(moves, 'move')}"
        return f"in at most {counted(steps, 'step')}{moves_too}, fair or not{rounds_too}"
    if result.assumed["fairness"] != "weak":
        return "with probability 1" if result.has_chance else "in every execution, fair or not"
    fairly = in_rounds or "in every weakly fair execution"
    fairly = f"with probability 1, {fairly}" if result.has_chance else fairly
    return fairly if result.layers else f"{fairly}; an unfair daemon can put it off for ever"


def _sizes(result: CheckResult) -> list[Line]:
    """Return a table of the worst cases by graph size, without empty or redundant columns."""

    def cell(value: Any) -> str:
        return (
            "-" if value is None else f"{value:.6g}" if isinstance(value, float) else f"{value:,}"
        )

    keys = [key for key in _COLUMNS if any(size[key] for size in result.sizes)]
    for key in {"worst_expected_steps", "worst_moves"}.intersection(keys):
        if all(size[key] == size["worst_steps"] for size in result.sizes):
            keys.remove(key)
    rows = [[cell(size[key]) for key in keys] for size in result.sizes]
    return [("worst", table([[_COLUMNS[key] for key in keys], *rows]))] if rows else []


def _nearness(size: Mapping[str, Any], name: str) -> str:
    """Say how the worst case at one graph size compares with the bound of that name."""
    bound, worst = (size["bounds"][name][key] for key in ("bound", "worst"))
    if worst is None or worst == bound:
        return f"{'at most' if worst is None else 'tight at'} {bound:,}"
    return f"the worst is {worst:,}, {'below' if worst < bound else 'above'} {bound:,}"


def _claims(result: CheckResult) -> list[Line]:
    rows = []
    for name, verdict in result.claims.items():
        vacuous = ", but applies to nothing here" if name in result.vacuous else ""
        rows.append(f"{printable(name)}: {verdict}{vacuous}")
        notes = (
            f"  n = {s['n']}: {_nearness(s, name)}" for s in result.sizes if name in s["bounds"]
        )
        rows += [note for note in notes if verdict == "holds" or "at most" not in note]
    return [("claims", "\n".join(rows))] if rows else []


def check_report(result: CheckResult, protocol: Protocol[Any], every_graph: bool) -> list[Line]:
    """Return the report of a check. `every_graph` says that it took all graphs up to a size."""
    if failure := result.counterexample:
        lines = [(failure.verdict, headline(failure)), *evidence(failure), *case_lines(failure)]
        if most := result.assumed.get("in_flight"):
            skipping = "any further updates on their way are skipped, so no rule reads them"
            lines.insert(
                1, ("found", f"with at most {counted(most, 'value')} in a link; {skipping}")
            )
        lines += _claims(result) if failure.problem and failure.problem.claim else []
        if result.left_out:
            lines.append(("left out", listing(result.left_out, 8, "\n")))
        return lines
    assumed = result.assumed
    fairness = "weakly fair " if assumed["fairness"] == "weak" else ""
    daemon = f"{fairness}{result.daemon} daemon"
    if result.stabilized:
        surely = ", with probability 1" if result.has_chance and result.worst_steps is None else ""
        covered = _covered(result, every_graph)
        proved = f"{covered}, for every choice of the {daemon}{surely}"
        if most := assumed.get("in_flight"):
            proved = f"as long as a link holds at most {counted(most, 'value')}: {proved}"
        if conditions := assumed.get("provided"):
            proved += f", provided that {' and that '.join(conditions)} (tested, not proved)"
        if result.uncovered:
            proved += f"; {result.uncovered} is not covered"
        lines = [("stabilized", proved)]
    else:
        settled = f"{result.cases - result.undecided:,} of {counted(result.cases, 'case')} settled"
        found = f"no failure under the {daemon}, with {settled}"
        lines = [("undecided", "; ".join(result.advice)), ("so far", found)]
        lines.append(
            ("left out", listing(result.left_out, 8, "\n") or "all that remained at Ctrl-C")
        )
    if result.cases:
        lines.append(("assumed", _assumptions(assumed)))
    if result.cases and "in_flight" in assumed:
        lines.append(("links", _model_of_links(assumed)))
    if "tested" in assumed:
        views = counted(assumed["tested_views"], "view")
        lines.append(("tested", f"on {views}, and not proved: {assumed['tested']}"))
    if result.engine:
        engine = result.engine.replace("+", " and ")
        if result.stabilized and result.engine == "layered" and not result.claims:
            engine += "; its proof holds under every fair daemon, async among them"
        lines.append(("engine", engine))
    if result.rejected:
        lines.append(("rejected", f"{counted(result.rejected, 'graph')}, by the protocol itself"))
    if result.configurations and (
        assumed["starts"] != "all" or result.cases > 1 or assumed.keys() & {"cap", "ghosts"}
    ):
        explored = counted(result.configurations, "configuration")
        lines.append(("explored", f"{explored} in {counted(result.cases, 'case')}"))
    if result.stabilized and "in_flight" in assumed:
        surely = ", with probability 1" if result.has_chance else ""
        goal = (
            "stops, and is then legitimate"
            if protocol.silent
            else "is legitimate from some point on"
        )
        served = ", and serves every process again and again" if has_liveness(protocol) else ""
        lines.append(("converges", f"every such execution {goal}{served}{surely}"))
        if not protocol.silent:
            lines.append(
                ("closure", "no execution leaves a legitimate configuration with current copies")
            )
    elif result.stabilized:
        kind = "silent" if protocol.silent else "legitimate"
        goal = counted(result.legitimate or 0, f"{kind} configuration")
        if result.cases > 1:
            goal += ", summed over the cases"
        lines.append(
            (
                "closure",
                f"{goal}, all legitimate" if protocol.silent else f"{goal}; no step leaves them",
            )
        )
        if has_liveness(protocol):
            surely = ", with probability 1" if result.has_chance else ""
            lines.append(("liveness", f"there every process is served again and again{surely}"))
    if result.cases > result.undecided and "in_flight" not in assumed:
        where = "" if result.stabilized else ", where settled"
        if result.uncounted:
            where += f"; not counted, to save time: {listing(result.uncounted)}"
        lines.append(("converges", _convergence(result) + where))
    lines += _claims(result)
    if len(result.layers) > 1:
        rows = [[layer, f"{rounds:,}"] for layer, rounds in result.layers.items()]
        lines.append(("layers", table([["", "final by round"], *rows])))
    return lines + (_sizes(result) if every_graph else [])

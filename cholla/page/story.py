"""What the page says of a run. It comes from the `Result`, in the words of the run's report."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any

from cholla.faults.kinds import kind_named
from cholla.faults.report import FaultReport
from cholla.page.recorder import Frame
from cholla.reports.faults import hit_in_words
from cholla.reports.measures import figures_in_words
from cholla.reports.run import headline, run_report, setting
from cholla.runtime.errors import printable
from cholla.runtime.model.domains import Boolean
from cholla.scenarios.result import Problem, Result
from cholla.scenarios.running import Run
from cholla.scenarios.scenario_writing import as_toml, command_for, scenario_data

_BROKEN_BY_A_STEP = ("claim", "closure")
_DEMANDS = {
    "closure": "the configuration to stay legitimate",
    "wrong-output": "the run to stop in a legitimate configuration",
    "livelock": "the run to converge, but it can go round its loop for ever",
    "starvation": "this process to be served again and again",
    "deadlock": "some process to be enabled",
    "stale-copy": "its copies to be up to date",
    "impure-rule": "its rule to depend on its view alone",
    "ghost": "its ghosts to have no effect",
}
"""By the kind of a violation, what was expected of an offender."""


def _demand(problem: Problem) -> str:
    if problem.claim:
        return f"the claim {printable(problem.claim)} to hold"
    return _DEMANDS.get(problem.kind, "its rule to return legal registers")


def fails_in_its_last_frame(result: Result) -> bool:
    return bool(result.problem and result.problem.kind in _BROKEN_BY_A_STEP)


def events(result: Result, frames: Sequence[Frame]) -> list[dict[str, Any]]:
    """Return the frames that are no moves, each fault with what its report says.

    Its victims are `marked` until the next silence, unless the mark would tell nothing: if they are
    everyone, or if it is their links that it harms.
    """
    at = result.instance.network.places
    reports = defaultdict[int, deque[FaultReport]](deque)
    for report in result.faults:
        reports[report.number] += [report] if report.landed else []
    kinds = {report.number: printable(report.kind) for report in result.faults}

    def told(frame: Frame) -> dict[str, Any]:
        if not frame.fault:
            return {"name": frame.event, "caption": frame.caption} if frame.caption else {}
        name = f"fault {frame.fault} ({kinds[frame.fault]})"
        if frame.event == "lifted":
            return {"name": f"the end of {name}", "caption": f"The end of {name}"}
        report = reports[frame.fault].popleft()
        return {
            "name": name,
            "victims": [at[v] for v in frame.victims],
            "caption": f"Fault {report.number}: {hit_in_words(report)}",
            "everyone": report.hit_everyone,
            "marked": not (report.hit_everyone or kind_named(report.kind).hinders_links),
        }

    return [
        {"frame": index, "type": frame.event, **told(frame)}
        for index, frame in enumerate(frames)
        if index and frame.event
    ]


def story(run: Run, result: Result, command: str | None) -> dict[str, Any]:
    """Return the verdict, the setting, the report, and how to repeat the run."""
    output, scopes, at = result.final.output, result.final.scopes, result.final.network.places
    problem, nodes = result.problem, result.instance.network.nodes
    expected = result.reference or {} if result.verdict == "violated" else {}
    named = set(problem.vertices if problem else ())
    missed = sum(not fault.landed for fault in result.faults)
    notes = [*result.notices, *([f"{missed:,} of the faults never landed"] if missed else [])]
    if result.scenario is not run.scenario:
        # No seed brings this failure back, so the page carries its schedule.
        run, command = Run(result.scenario), None
    if not run.daemon.seeded:
        notes.append(f"under {run.daemon.name}, only --save or --trace repeats a run exactly")
    return {
        "verdict": result.verdict,
        "headline": headline(result),
        "details": list(problem.details if problem else ()),
        "named": [at[v] for v, node in nodes.items() if node in named],
        "demand": problem and _demand(problem),
        "failsInStep": fails_in_its_last_frame(result),
        "stopsWrong": bool(problem and problem.kind == "wrong-output"),
        "loopsAfter": result.moves - problem.cycle if problem and problem.cycle else None,
        "setting": f"{setting(result)}; digest {result.digest}",
        "report": run_report(result),
        "measures": [[printable(name), figures_in_words(x)] for name, x in result.measures.items()],
        "notes": notes,
        "command": command or command_for("scenario.toml", result.scenario.protocol),
        "scenario": as_toml(scenario_data(run)),
        "output": output.name,
        "expected": {at[v]: output.domain.show(x, scopes[v]) for v, x in expected.items()},
        "isSet": isinstance(output.domain, Boolean),
        "silent": bool(result.instance.protocol.silent),
    }

"""Writing the page as one HTML file, which loads nothing from elsewhere.

The style, the scripts and the run's data are all put into the slots of page.html. If the data is
larger than `MOST_DATA`, the recorded frames are thinned until it fits.
"""

from __future__ import annotations

import gzip
import html
import json
import re
from base64 import b64encode
from importlib.resources import files
from typing import Any

from cholla.page.film import comings_and_goings, film
from cholla.page.orders import orders
from cholla.page.recorder import Recorder, StaleCopy
from cholla.pictures.labels import place_labels
from cholla.pictures.layout import layout
from cholla.reports.run import headline, setting
from cholla.runtime.errors import printable
from cholla.runtime.files import PathLike, write_atomically
from cholla.runtime.model.domains import Boolean
from cholla.runtime.model.network import Change
from cholla.scenarios.result import Result
from cholla.scenarios.running import Run
from cholla.scenarios.scenario_writing import as_toml, command_for, scenario_data
from cholla.scenarios.stale_links import stale_start

MOST_DATA = 9_000_000
_SCRIPTS = (
    "film",
    "track",
    "graph",
    "arrows",
    "legend",
    "timeline",
    "spacetime",
    "inspector",
    "player",
)


def _pair(point: complex) -> list[float]:
    return [round(point.real, 3), round(point.imag, 3)]


def _graph(result: Result, recorder: Recorder) -> dict[str, Any]:
    """Return the graph's layout and labels, as data for the page.

    All vertices and edges that ever exist are laid out together, so that nothing shifts when the
    graph changes.
    """
    first = result.instance.network
    present = comings_and_goings(first, recorder.frames)
    later = tuple(part for part, flips in present.items() if isinstance(part, tuple) and flips[0])
    network = first.after(Change(joined=tuple(first.nodes.keys() - first.ids), added=later))
    points, at = layout(network), network.places
    labels = place_labels(network, points, {v: network.titled(v) for v in points})
    offenders = set(result.problem.vertices if result.problem else ())
    return {
        "vertices": [
            {
                "name": printable(network.name(v)),
                "label": printable(network.labels.get(v, "")),
                "at": _pair(point),
                "present": present[v],
                "beside": printable(labels[v].text),
                "centre": _pair(labels[v].centre - point),
                "reach": round(labels[v].half.real, 3),
                "tie": None if (tie := labels[v].tie) is None else _pair(tie - point),
            }
            for v, point in points.items()
        ],
        "edges": [[at[a], at[b], present[a, b]] for a, b in network.edges],
        "leader": None if network.leader is None else at[network.leader],
        "orders": orders(first, network, recorder.frames),
        "offenders": [at[v] for v, node in network.nodes.items() if node in offenders],
    }


def _story(run: Run, result: Result, command: str | None) -> dict[str, Any]:
    """Return what the page says about the run: its verdict, its setting, and how to repeat it."""
    output, scopes, at = result.final.output, result.final.scopes, result.final.network.places
    expected = result.reference or {} if result.problem else {}
    cycle = result.problem and result.problem.cycle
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
        "details": list(result.problem.details if result.problem else ()),
        "setting": f"{setting(result)}; digest {result.digest}",
        "notes": notes,
        "command": command or command_for("scenario.toml", result.scenario.protocol),
        "scenario": as_toml(scenario_data(run)),
        "loopsAfter": result.moves - cycle if cycle else None,
        "output": output.name,
        "expected": {at[v]: output.domain.show(x, scopes[v]) for v, x in expected.items()},
        "isSet": isinstance(output.domain, Boolean),
        "silent": result.instance.protocol.silent,
    }


def _packed(data: dict[str, Any]) -> str:
    """Return the data as gzipped JSON in base64, in which no user's text can be read as markup."""
    text = json.dumps(data, separators=(",", ":")).encode()
    return b64encode(gzip.compress(text, 6, mtime=0)).decode()


def write_page(
    path: PathLike, run: Run, recorder: Recorder, result: Result, command: str | None
) -> None:
    recorder.frames[0].stale = [
        StaleCopy(holder, sender, copy, run.start[sender])
        for (sender, holder), (copy, *_) in stale_start(
            run.scenario, run.instance, run.start
        ).items()
        if copy != run.start[sender]
    ]
    fixed = {"graph": _graph(result, recorder), "story": _story(run, result, command)}
    while True:
        data = _packed({**fixed, "film": film(run.instance, recorder, run.daemon.is_lockstep)})
        if len(data) <= MOST_DATA or recorder.stride > result.moves:
            break
        for _ in range(4):
            recorder.thin()

    def source(name: str) -> str:
        return (files("cholla.page") / name).read_text(encoding="utf-8")

    parts = {
        "title": html.escape(printable(f"{result.protocol}: {result.verdict}")),
        "style": source("page.css"),
        "script": "\n".join(source(f"{name}.js") for name in _SCRIPTS),
        "data": data,
    }
    write_atomically(path, re.sub(r"@@(\w+)@@", lambda slot: parts[slot[1]], source("page.html")))

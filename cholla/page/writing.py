"""Writing the page as one HTML file, which loads nothing from elsewhere.

The style, the scripts and the run's data are all put into the slots of page.html. If the data is
larger than `MOST_DATA`, the causes are left out, then the links, and then the frames are thinned.
"""

from __future__ import annotations

import gzip
import html
import json
import re
from base64 import b64encode
from importlib.resources import files
from typing import Any

from cholla.page.causes import FramedHistory, causes
from cholla.page.film import comings_and_goings, film
from cholla.page.orders import orders
from cholla.page.recorder import Recorder
from cholla.page.story import events, fails_in_its_last_frame, story
from cholla.page.traffic import Traffic
from cholla.pictures.labels import place_labels
from cholla.pictures.layout import layout
from cholla.runtime.collector import rare_collections
from cholla.runtime.errors import printable
from cholla.runtime.files import PathLike, write_atomically
from cholla.runtime.model.network import Change, Network
from cholla.runtime.model.verdict import ENDLESS
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.result import Result
from cholla.scenarios.running import Run

MOST_DATA = 9_000_000
_LEAST_RADIUS = 2
_SCRIPTS = (
    *("dom", "film", "track", "traffic", "causes"),
    *("camera", "graph", "arrows", "links", "legend", "timeline", "spacetime"),
    *("caption", "summary", "inspector", "why", "keys", "player"),
)


def _pair(point: complex) -> list[float]:
    return [round(point.real, 3), round(point.imag, 3)]


def _vertices(network: Network) -> list[dict[str, Any]]:
    points = layout(network)
    # A small graph has room to spare, which its updates need.
    radius = max(map(abs, points.values()))
    stretch = min(max(_LEAST_RADIUS / (radius or 1), 1), 2)
    points = {v: stretch * point for v, point in points.items()}
    labels = place_labels(network, points, {v: network.titled(v) for v in points})
    return [
        {
            "name": printable(network.name(v)),
            "label": printable(network.labels.get(v, "")),
            "at": _pair(point),
            "beside": printable(labels[v].text),
            "centre": _pair(labels[v].centre - point),
            "reach": round(labels[v].half.real, 3),
            "tie": None if (tie := labels[v].tie) is None else _pair(tie - point),
        }
        for v, point in points.items()
    ]


def _packed(data: object) -> str:
    """Return the data as gzipped JSON in base64, in which no user's text can be read as markup."""
    text = json.dumps(data, separators=(",", ":")).encode()
    return b64encode(gzip.compress(text, 6, mtime=0)).decode()


def _source(name: str) -> str:
    return (files("cholla.page") / name).read_text(encoding="utf-8")


class Page:
    """The page of one run, whose `observers` must follow that run."""

    def __init__(self, run: Run) -> None:
        self._run, self._recorder = run, Recorder(run)
        self._history = FramedHistory(run, self._recorder)
        self._traffic = Traffic(run, self._recorder) if run.daemon.stale_copies else None
        self.observers: list[Observer] = [self._recorder, self._history]
        self.observers += [self._traffic] if self._traffic else []

    def write(self, path: PathLike, result: Result, command: str | None) -> None:
        problem = result.problem
        if problem and not (problem.cycle or fails_in_its_last_frame(result)):
            self._recorder.end()
        if self._traffic:
            self._traffic.note()
        with rare_collections():
            data, explained = self._data_that_fits(result, command)
        parts = {
            "title": html.escape(printable(f"{result.protocol}: {result.verdict}")),
            "style": _source("page.css"),
            "script": "\n".join(_source(f"scripts/{name}.js") for name in _SCRIPTS),
            "data": data,
            "causes": explained,
        }
        page = re.sub(r"@@(\w+)@@", lambda slot: parts[slot[1]], _source("page.html"))
        write_atomically(path, page)

    def _data_that_fits(self, result: Result, command: str | None) -> tuple[str, str]:
        """Return the data that the page opens with, and the causes, which it reads when asked."""
        recorder, traffic, whole = self._recorder, self._traffic, self._whole_network()
        vertices, told = _vertices(whole), story(self._run, result, command)
        while True:
            data = _packed({"story": told, **self._by_frame(result, whole, vertices)})
            if len(data) <= MOST_DATA or recorder.stride > result.moves:
                break
            if traffic and traffic.is_whole:
                traffic.give_up()
            else:
                for _ in range(4):
                    recorder.thin()
        explained = self._causes(result)
        return data, explained if len(data) + len(explained) <= MOST_DATA else ""

    def _whole_network(self) -> Network:
        """Return all vertices and edges that ever exist. Laid out together, they never shift."""
        first = self._run.instance.network
        present = comings_and_goings(first, self._recorder.frames)
        later = [part for part, flips in present.items() if isinstance(part, tuple) and flips[0]]
        joiners = first.nodes.keys() - first.ids
        return first.after(Change(joined=tuple(joiners), added=tuple(later)))

    def _by_frame(
        self, result: Result, whole: Network, vertices: list[dict[str, Any]]
    ) -> dict[str, Any]:
        """Return the graph and the film. Both refer to frames, whose numbers thinning changes."""
        run, recorder, at = self._run, self._recorder, whole.places
        present = comings_and_goings(run.instance.network, recorder.frames)
        happenings = events(result, recorder.frames)
        faults = [
            (each["name"], recorder.frames[each["frame"]].victims)
            for each in happenings
            if each["type"] == "fault" and each["victims"] and not each["everyone"]
        ]
        graph = {
            "vertices": [x | {"present": present[v]} for v, x in zip(at, vertices, strict=True)],
            "edges": [[at[a], at[b], present[a, b]] for a, b in whole.edges],
            "leader": None if whole.leader is None else at[whole.leader],
            "orders": orders(run.instance.network, whole, faults),
        }
        ends = (link for a, b in whole.edges for link in ((a, b), (b, a)))
        links = {link: place for place, link in enumerate(ends)}
        traffic = self._traffic if self._traffic and self._traffic.is_whole else None
        filmed = film(run.instance, recorder, traffic, links, run.daemon.is_lockstep)
        more = {"events": happenings, "hasCopies": run.daemon.stale_copies}
        return {"graph": graph, "film": filmed | more}

    def _causes(self, result: Result) -> str:
        problem, network = result.problem, self._run.instance.network
        # Only a pure rule that returns can be asked what it would have done.
        if self._recorder.stride > 1 or (problem and problem.kind in ("impure-rule", ENDLESS)):
            return ""
        offenders = set(map(network.identify, problem.vertices if problem else ()))
        return _packed(causes(self._history, offenders))

"""The result of `impact`, as data, as a table and as a picture."""

from __future__ import annotations

import csv
import io
from collections.abc import Hashable, Mapping
from typing import Any

import attrs

from cholla.faults.kinds import kind_named
from cholla.faults.plan import Fault
from cholla.impacts.strikes import MEASURES
from cholla.runtime.files import PathLike, write_atomically
from cholla.runtime.model.network import Network
from cholla.runtime.model.verdict import Verdict
from cholla.runtime.spreadsheets import as_text
from cholla.scenarios.result import MOST_SHOWN
from cholla.scenarios.scenario import Scenario


@attrs.frozen
class Place:
    """A vertex or an edge, with the worst figures over its faults. Each is None if none recovered.

    Attributes:
        vertices: The vertex, or the two ends of the edge.
        faults: How many were tried.
        is_sample: Whether those were only some of the possible ones.
        verdict: "stabilized" if the run recovered from all; "skipped" if none could be tried.
        reach: The greatest distance from the place at which a process moved.
        outputs_changed: How many outputs differ afterwards.
        outputs_disturbed: How many outputs changed at some time, a victim's own aside.
        why: Why the place was skipped, or why its worst fault was not recovered from.
        measures: The total of each of the protocol's own, from the fault's landing to the silence.
        worst_fault: One that was not recovered from, or else the worst by the result's measure.
        recorded: That fault's run, under a daemon whose steps no seed repeats.
    """

    vertices: tuple[Hashable, ...]
    faults: int
    is_sample: bool
    verdict: str
    recovery_rounds: int | None = None
    reach: int | None = None
    processes_moved: int | None = None
    outputs_changed: int | None = None
    outputs_disturbed: int | None = None
    why: str | None = None
    measures: Mapping[str, float] = attrs.field(factory=dict, hash=False)
    worst_fault: Fault | None = attrs.field(default=None, repr=False)
    recorded: Scenario | None = attrs.field(default=None, repr=False, eq=False)

    @property
    def name(self) -> str:
        return " - ".join(map(str, self.vertices))

    @property
    def figures(self) -> dict[str, Any]:
        """Cholla's measures and the protocol's own, by name."""
        return {name: getattr(self, name) for name in MEASURES} | dict(self.measures)

    def to_json(self) -> dict[str, Any]:
        data = attrs.asdict(self, recurse=False)
        del data["worst_fault"], data["recorded"], data["measures"]
        own = {_column_of(name): total for name, total in self.measures.items()}
        return data | {"vertices": list(map(str, self.vertices))} | own


def _column_of(measure: str) -> str:
    """Return the name of an own measure's column, which is its own unless that is taken."""
    is_taken = measure in (*attrs.fields_dict(Place), "vertex", "source", "target")
    return f"measure.{measure}" if is_taken else measure


def severity(verdict: str, figures: Mapping[str, Any], measure: str) -> tuple[float, ...]:
    """Return a key that orders faults or places from harmless to worst."""
    rank = ("skipped", "stabilized", "undecided", "violated").index(verdict)
    return rank, *(figures.get(name) or 0 for name in (measure, *MEASURES))


@attrs.frozen(kw_only=True, eq=False, repr=False)
class ImpactResult:
    """The result of `cholla.impact`: what a fault does at each *place*, a vertex or an edge.

    Attributes:
        verdict: "stabilized" if the run recovered from every fault, and no place was left out.
        kind: The kind of fault that was injected.
        measure: The figure by which places are ranked and drawn.
        own_measures: The names of those that the protocol declares.
        places: A `Place` for each, in the order of the graph, with the worst figures of its faults,
            such as `recovery_rounds` and `reach`.
        planned: How many places there are. After an interruption, `places` has fewer.
        notices: Warnings for the user, such as that a claim is not meant for the daemon.
        base: The scenario that all faults were added to.
    """

    verdict: Verdict
    protocol: str
    daemon: str
    kind: str
    measure: str
    own_measures: tuple[str, ...]
    seed: int
    places: tuple[Place, ...]
    planned: int
    notices: tuple[str, ...]
    base: Scenario
    _network: Network

    @property
    def stabilized(self) -> bool:
        """Whether the verdict is "stabilized"."""
        return self.verdict == "stabilized"

    @property
    def is_of_edges(self) -> bool:
        """Whether the places are edges, and not vertices."""
        return kind_named(self.kind).in_turn == "edge"

    @property
    def ranked(self) -> list[Place]:
        """The places that were struck, the worst first."""
        struck = (place for place in self.places if place.faults)
        return sorted(
            struck, key=lambda p: severity(p.verdict, p.figures, self.measure), reverse=True
        )

    @property
    def worst(self) -> Place | None:
        """The place where a fault hurts most; None if no fault could be tried."""
        return next(iter(self.ranked), None)

    @property
    def worst_case(self) -> Scenario | None:
        """The worst fault, as a scenario that repeats it."""
        worst = self.worst
        if worst and worst.recorded:
            return worst.recorded
        fault = worst and worst.worst_fault
        return attrs.evolve(self.base, faults=[fault]) if fault else None

    def to_json(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        keys = ("verdict", "protocol", "daemon", "kind", "measure", "seed", "planned")
        places = list(map(self._data_of, self.places))
        worst = self.worst and self._data_of(self.worst)
        lists = {"places": places, "worst": worst, "notices": list(self.notices)}
        return {key: getattr(self, key) for key in keys} | lists

    def _data_of(self, place: Place) -> dict[str, Any]:
        data = place.to_json()
        return data | {column: data.get(column) for column in map(_column_of, self.own_measures)}

    def write_csv(self, path: PathLike) -> None:
        """Write one row for each place."""
        columns = [
            "faults",
            "is_sample",
            "verdict",
            *MEASURES,
            "why",
            *map(_column_of, self.own_measures),
        ]
        ends = ["source", "target"] if self.is_of_edges else ["vertex"]
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        writer.writerow(map(as_text, [*ends, *columns]))
        for place in self.places:
            cells = [*map(str, place.vertices), *map(self._data_of(place).get, columns)]
            writer.writerow([as_text(cell) if isinstance(cell, str) else cell for cell in cells])
        write_atomically(path, text.getvalue())

    def draw(self, path: PathLike) -> None:
        """Draw the graph as a heat map. The name must end in .svg, .png or .pdf."""
        from cholla.pictures.canvas import format_of

        write_atomically(path, self._picture(format_of(path)))

    def _picture(self, format: str) -> bytes:
        from cholla.pictures.heat import heat_picture  # Graphviz is slow to import.

        heat = {
            tuple(map(self._network.identify, place.vertices)): (
                place.figures[self.measure] if place.verdict == "stabilized" else None
            )
            for place in self.ranked
        }
        what = (
            self.measure.replace("_", " ")
            if self.measure in MEASURES
            else f"total of {self.measure}"
        )
        title = f"{self.protocol}, {self.kind}: the worst {what} at each place"
        return heat_picture(self._network, heat, title, format)

    def _repr_svg_(self) -> str | None:
        return self._picture("svg").decode() if self._network.n <= MOST_SHOWN else None

    def __repr__(self) -> str:
        worst = f", worst at {self.worst.name}" if self.worst else ""
        return f"<impact at {len(self.places)} places: {self.verdict}{worst}>"

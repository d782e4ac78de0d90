"""The options of a stress test, and the examples that follow from them.

An example depends only on the options, the seed and its own number, so any worker can make any
example. A search with a time limit also has *large* examples, on ever larger graphs of extreme
shapes. To stay affordable, most of those run with no faults and under a tactic that takes few
moves, if one of the daemons has that tactic.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import attrs

from cholla.graphs.families import members_of
from cholla.graphs.loading import load_graph
from cholla.runtime.errors import InputError, Unsuitable, require_seconds, unknown, whole_number
from cholla.runtime.model.claims import MEASURES
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.properties import properties_of
from cholla.runtime.model.protocol import Protocol
from cholla.runtime.model.starts import STARTS
from cholla.runtime.model.timing import has_timers
from cholla.scenarios.binding import Setting
from cholla.scenarios.protocol_source import load_protocol
from cholla.scenarios.scenario import Scenario
from cholla.stressing import shapes
from cholla.stressing.generator import daemons_for, daemons_to_draw, draw_scenario
from cholla.stressing.menu import FaultKinds, Menu

EXAMPLES = 500
_MOST_FAULTS = 3
_GRAPHS_TRIED = 30
_FASTEST_TACTIC = "shuttle"
"""The tactic that tends to take the fewest moves."""


def _aim(base: Scenario, measure: str) -> str:
    own = properties_of(load_protocol(base.protocol)).measures
    if measure not in (known := [*MEASURES, *(each.name for each in own)]):
        raise unknown("measure", measure, known)
    return measure


@attrs.frozen
class Search:
    """The validated options of a stress test.

    Attributes:
        base: The scenario that holds what stays fixed. Its graph is "" if graphs are to be drawn.
        wanted, seconds: The number of examples, and the time; either may be None.
        slowest: The measure to maximise, in a search for the slowest run.
        anneals: Whether that search varies starts and schedules. If not, it only draws examples.
        start: The kind of start, if that is fixed.
        max_faults: The most faults in one example.
        menu: The kinds of fault to draw.
        most, largest: The most vertices of an ordinary example, and of a large one.
    """

    base: Scenario
    wanted: int | None
    seconds: float | None
    slowest: str | None
    anneals: bool
    start: str
    max_faults: int
    menu: Menu
    most: int = 0
    largest: int = 0

    @classmethod
    def of(
        cls,
        base: Scenario,
        examples: int | None,
        seconds: float | None,
        max_vertices: int | None,
        slowest: bool,
        measure: str | None = None,
        start: str | None = None,
        max_faults: int | None = None,
        fault_kinds: FaultKinds = None,
    ) -> Search:
        """Validate the options of `stress`, and fill in their defaults."""
        if start is not None and start not in STARTS:
            raise unknown("start", start, STARTS)
        if measure and not slowest:
            raise InputError("a measure says what --slowest maximises, so give that too")
        aim = _aim(base, measure or "rounds") if slowest else None
        menu = Menu.of(base.protocol, fault_kinds)
        # A protocol's own measure is often about an outage, which needs its start and its faults.
        anneals = slowest and (aim in MEASURES or not (start or menu.is_chosen))
        anneals = anneals and not has_timers(load_protocol(base.protocol))  # It knows no time.
        if start and anneals:
            raise InputError("--slowest searches the starts, so it takes no --start")
        faults = (
            _MOST_FAULTS if max_faults is None else whole_number("max_faults", max_faults, 0, 100)
        )
        if fault_kinds is not None and (anneals or not faults):
            why = "--slowest" if anneals else "--max-faults 0"
            raise InputError(f"{why} draws no faults, so it takes no --fault-kinds")
        faults = 0 if anneals else faults
        drawing = (anneals, start or "", faults, menu)
        if seconds is not None:
            require_seconds(seconds)
        default = None if seconds else EXAMPLES
        wanted = default if examples is None else whole_number("examples", examples, 1)
        daemons_to_draw(base, menu, faults)
        if base.graph != "":
            return cls(Setting(base).loaded(), wanted, seconds, aim, *drawing)
        if base.attribute:
            raise InputError("an attribute belongs to a graph, so give one")
        if base.leader is not None:
            raise InputError("a leader is a vertex, so it needs a graph")
        least = max(members_of(load_protocol(base.protocol).graphs).fewest, 2)
        largest = shapes.LARGEST if seconds and not slowest else shapes.MAX_VERTICES
        if max_vertices is not None:
            largest = whole_number("max_vertices", max_vertices, least, 1000)
        largest = min(largest, whole_number("N", base.params.get("N", largest), least))
        most = min(shapes.MAX_VERTICES, largest) if seconds else largest
        return cls(base, wanted, seconds, aim, *drawing, most, largest)

    @property
    def has_graph(self) -> bool:
        return not self.most

    @property
    def has_timers(self) -> bool:
        return has_timers(load_protocol(self.base.protocol))

    def example(
        self, protocol: Protocol[Any], number: int, large: int | None
    ) -> tuple[str, Scenario] | None:
        """Return the kind of start and the scenario of example `number`.

        For a large example, `large` is its number among the large ones. Returns None if the
        protocol rejects every graph that is tried.
        """
        base, family = attrs.evolve(self.base, protocol=protocol), protocol.graphs
        dice, faults, start = Dice(base.seed, f"example {number}"), self.max_faults, self.start
        # A fault can lead to any configuration. A user who fixes the start wants to hear first
        # what fails from that start, so the first half have no faults, unless those were chosen.
        if start and not self.menu.is_chosen and number < (self.wanted or EXAMPLES) // 2:
            faults = 0
        draw = partial(draw_scenario, dice=dice, menu=self.menu)
        usual = partial(draw, base, max_faults=faults, may_change=not self.has_graph, start=start)
        if self.has_graph:
            return usual(load_graph(base.graph))
        for _ in range(_GRAPHS_TRIED):
            try:
                if large is None:
                    return usual(shapes.any_member(family, 2, self.most, dice))
                n = shapes.large_size(large, self.largest, dice)
                quick = [
                    daemon.name for daemon in daemons_for(base) if _FASTEST_TACTIC in daemon.tactics
                ]
                if not quick or large % 5 == 4 or (faults and self.menu.is_chosen):
                    # Most schedules take far more moves, so they get a smaller graph.
                    graph = shapes.extreme_member(family, n // 3 + 8 if quick else n, large, dice)
                    return usual(graph)
                fastest = attrs.evolve(base, daemon=quick[0], tactic=_FASTEST_TACTIC)
                graph = shapes.extreme_member(family, n, large, dice)
                kind = start or dice.pick(("clean", "arbitrary"))
                return draw(fastest, graph, max_faults=0, may_change=False, start=kind)
            except Unsuitable:
                continue
        return None

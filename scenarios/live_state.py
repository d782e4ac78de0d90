"""What can be seen of a live run between two of its steps. Looking changes nothing."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from itertools import groupby
from operator import itemgetter
from types import MappingProxyType
from typing import Any

from cholla.graphs.generators import graph_of
from cholla.graphs.simple import Graph
from cholla.runtime.actors.links import Link
from cholla.runtime.errors import InputError
from cholla.runtime.model.verdict import Broken
from cholla.runtime.monitor.own_measures import Figures
from cholla.scenarios.result import MOST_SHOWN, Problem, Shown, output_by_name
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.why.chain import Chain
from cholla.scenarios.why.explaining import Question, answer, repeated


class LiveState:
    """The read-only side of a live run, which `LiveRun` and `BlockingLiveRun` share.

    Vertices go by the user's names. A register that refers to a process holds its identifier, as in
    a `Result`.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._shown = run, Shown(run.current)
        self._system, self._links = run.parts.system, run.parts.links
        self._settling = run.parts.settling

    @property
    def configuration(self) -> dict[Hashable, Any]:
        """Each vertex's true registers."""
        names, unconfined = self._run.current.network.nodes, self._run.parts.target.unconfined
        config = self._system.monitor.config
        return {names[v]: self._shown(v, unconfined(v, seen)) for v, seen in config.items()}

    @property
    def output(self) -> Any:
        """The set of vertices whose output is true; or each vertex's value, if it is no boolean."""
        instance = self._run.current
        return output_by_name(instance, instance.outputs(self._system.monitor.config))

    @property
    def enabled(self) -> frozenset[Hashable]:
        """The vertices that are enabled on the true registers, whatever their copies say."""
        instance, config = self._run.current, self._system.monitor.config
        try:
            enabled = self._links.truly_enabled()
        except Broken:
            # The rule has a mistake in this view, which counts only if a process comes to see it.
            enabled = self._system.enabled.keys() & config.keys()
        return frozenset(instance.network.nodes[v] for v in enabled)

    def copies(self, vertex: Hashable) -> dict[Hashable, Any]:
        """Return what a vertex believes of each neighbour, from the updates that it has read.

        A neighbour that has expired is left out, and every timer shows 0.
        """
        network = self._run.current.network
        if (process := network.identify(vertex)) not in network.neighbours:
            raise InputError(f"vertex {vertex} is not there now")
        copies, timers = self._system.processes[process].copies, self._run.current.timers
        return {
            network.nodes[other]: self._shown(other, timers.stopped(copy) if timers else copy)
            for other, copy in copies.items()
            if copy is not None
        }

    @property
    def suspects(self) -> dict[Hashable, frozenset[Hashable]]:
        """The neighbours that have expired, for each vertex that has some."""
        names, time = self._run.current.network.nodes, self._system.monitor.time
        links = groupby(sorted(time.suspected if time else (), key=itemgetter(1)), itemgetter(1))
        return {names[v]: frozenset(names[u] for u, _ in group) for v, group in links}

    @property
    def in_flight(self) -> dict[tuple[Hashable, Hashable], int]:
        """The number of updates on their way, by (sender, receiver), for each link that has any."""
        links, names = self._links.by_ends.items(), self._run.current.network.nodes
        return {(names[u], names[v]): len(link.updates) for (u, v), link in links if link.updates}

    @property
    def held(self) -> list[tuple[Hashable, Hashable]]:
        """The links that are held, as sender and receiver."""
        names = self._run.current.network.nodes
        return [(names[sender], names[receiver]) for sender, receiver in self._links.held]

    @property
    def graph(self) -> Graph:
        """The graph as it is now, in a new networkx object."""
        network = self._run.current.network
        edges = ((network.nodes[a], network.nodes[b]) for a, b in network.edges)
        return graph_of(edges, network.names)

    @property
    def names(self) -> Mapping[int, Hashable]:
        """The vertex of each identifier, such as a register holds."""
        return MappingProxyType(self._run.current.network.nodes)

    @property
    def down(self) -> frozenset[Hashable]:
        """The vertices that are crashed now."""
        network = self._run.current.network
        return frozenset(network.nodes[v] for v in network.down)

    @property
    def measures(self) -> dict[str, Figures]:
        """The `total`, `peak` and `mean` so far of each of the protocol's own measures."""
        own = self._system.monitor.own.measures
        return own.figures() if own else {}

    @property
    def steps(self) -> int:
        """The steps that have been taken so far, those in which nobody moved included."""
        return self._system.steps

    @property
    def moves(self) -> int:
        """The moves that have been made so far."""
        return self._system.monitor.moves

    @property
    def rounds(self) -> int:
        """The rounds that have begun so far."""
        return self._system.monitor.rounds.current

    @property
    def silent(self) -> bool:
        """Whether nobody is enabled, no update is in flight, and no fault or timer is at work."""
        return self._links.is_quiescent()

    @property
    def problem(self) -> Problem | None:
        """What has ended the run, if anything has. `settle` gives the whole result."""
        finding = self._settling.finding
        return Problem.of(finding, self._run.current) if finding else None

    @property
    def scenario(self) -> Scenario:
        """All that has been done so far, as a scenario that does it again and then settles."""
        return self._run.recorded()

    def why(self, vertex: Hashable, register: str | None = None) -> Chain:
        """Return the causes of a register's present value, as `Result.why` does."""

        def progress(run: Run) -> tuple[int, int]:
            return run.parts.system.steps, sum(strike.landed for strike in run.parts.agenda.strikes)

        question, now = Question.of(self._run.current, vertex, register), progress(self._run)
        digest = self._system.monitor.measures.digest()
        history = repeated(self.scenario, digest, has_arrived=lambda run: progress(run) >= now)
        return answer(history, question)

    def _require_links(self, what: str) -> None:
        if not self._run.daemon.steers_links:
            raise InputError(
                f"{what} needs the async daemon: {self._run.daemon.name} does not decide "
                "when an update arrives"
            )

    def _link(self, sender: Hashable, receiver: Hashable) -> Link:
        network = self._run.current.network
        if link := self._links.by_ends.get((network.identify(sender), network.identify(receiver))):
            return link
        raise InputError(f"there is no link from {sender} to {receiver}: they are not neighbours")

    def _repr_svg_(self) -> str | None:
        from cholla.pictures.figures import configuration_picture  # Graphviz is slow to import.

        instance, problem = self._run.current, self.problem
        if instance.network.n > MOST_SHOWN:
            return None
        offenders, config = set(problem.vertices if problem else ()), self._system.monitor.config
        return configuration_picture(instance, config, offenders, repr(self)[1:-1]).decode()

    def __repr__(self) -> str:
        problem = self.problem
        state = "silent" if self.silent else f"{len(self.enabled):,} enabled"
        state = f"ended by {problem.kind}" if problem else state
        return f"<live run at move {self.moves:,}, round {self.rounds:,}: {state}>"

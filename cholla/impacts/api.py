"""`impact`: converge once, then strike each place in turn."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from contextlib import closing, suppress
from typing import Any
from uuid import uuid4

import attrs

from cholla.faults.kinds import kind_named
from cholla.faults.kinds.own import kinds_for
from cholla.graphs.loading import GraphSource
from cholla.impacts.result import ImpactResult, Place, severity
from cholla.impacts.strikes import MEASURES, Striker, Tried
from cholla.pictures.layout import require_drawable
from cholla.runtime.errors import InputError, suggesting_keywords, unknown, whole_number
from cholla.runtime.files import PathLike, require_destinations
from cholla.runtime.model.verdict import Verdict
from cholla.scenarios.binding import Setting, as_initial, daemon_of, start_of
from cholla.scenarios.expectations import require_measures
from cholla.scenarios.protocol_source import ProtocolSource, protocol_name
from cholla.scenarios.running import refuse_inside_trio, run_pinned, run_scenario
from cholla.scenarios.scenario import Scenario, files_read_by
from cholla.scenarios.scenario_writing import save_scenario
from cholla.scenarios.time_limits import require_time
from cholla.scenarios.wishes import Held, never_held
from cholla.workers import pool
from cholla.workers.shipping import Parcel, without_protocol

SAMPLES = 6


class Impact:
    """One survey under way. `result` is valid at any time, also after an interruption."""

    def __init__(self, scenario: Scenario, kind: str, samples: int, measure: str) -> None:
        whole_number("samples", samples, 1, 100_000)
        setting = Setting(attrs.evolve(scenario, start="legitimate"))
        self._base, self._instance = setting.loaded(), setting.bind()
        self.notices, self.network = setting.notices(self._instance), self._instance.network
        daemon = daemon_of(scenario, self._instance)
        daemon.decline_if_real("impact")
        require_time(daemon, scenario, self._instance)
        self._given, properties = scenario, self._instance.properties
        if kind not in (kinds := [k for k in kinds_for(properties) if kind_named(k).in_turn]):
            raise unknown("kind", kind, kinds)
        require_measures({}, self._instance)
        self._own_measures = tuple(each.name for each in properties.measures)
        if measure not in (measures := [*MEASURES, *self._own_measures]):
            raise unknown("measure", measure, measures)
        self._started = self._base
        self._held: list[Held] = []
        self._kind, self._samples, self._measure = kind, samples, measure
        ids, edges = self.network.ids, self.network.edges
        self.planned: list[tuple[int, ...]] = [
            *(edges if kind_named(kind).in_turn == "edge" else zip(ids))
        ]
        if not self.planned:
            raise InputError("the graph has no edge to remove")
        self.done: dict[int, Place] = {}

    def perform(self, workers: pool.Workers, report: Callable[[], None] = lambda: None) -> None:
        """Make the legitimate start, and have the workers try the faults of each place from it."""
        initial = self._legitimate_start()
        self._started = started = attrs.evolve(self._base, start="clean", initial=initial)
        striker = Striker(Parcel(without_protocol(started)), self._kind, self._samples, uuid4().hex)
        try:
            with closing(
                pool.with_protocol(striker, self._base, iter(self.planned), workers)
            ) as done:
                for result in done:
                    if result:
                        self.done[result[0]] = self._summed_up(self.planned[result[0]], result[1])
                        self._held += [
                            each.sometimes for each in result[1].effects if each.sometimes
                        ]
                    report()
        except pool.WorkerDied as error:
            self.notices.append(f"{error}, so places are missing")
        finally:
            self.notices += never_held(protocol_name(self._base.protocol), self._held).values()

    def _legitimate_start(self) -> dict[Any, Any]:
        """Return the configuration that every fault lands in, as a scenario's `initial`."""
        with suppress(InputError):
            return as_initial(self._instance, start_of(self._base, self._instance))
        # Moves in a fixed order do not settle every protocol, as when it needs coins. A real run
        # may, and otherwise it shows what is wrong.
        run = run_scenario(attrs.evolve(self._base, start="clean"))
        if run.problem:
            raise InputError(
                "impact needs a legitimate configuration, but a run from the clean start ends "
                f"{run.verdict}: {run.problem.message}"
            )
        initial = as_initial(self._instance, dict(run.config))
        self._base = attrs.evolve(self._base, start="clean", initial=initial)
        return initial

    def _summed_up(self, place: tuple[int, ...], tried: Tried) -> Place:
        """Return a place with the worst figures of its faults."""
        vertices, effects = tuple(self.network.nodes[v] for v in place), tried.effects
        if not effects:
            return Place(vertices, 0, False, "skipped", why=tried.why)
        worst = max(
            effects, key=lambda effect: severity(effect.verdict, effect.figures, self._measure)
        )
        recovered = [effect.figures for effect in effects if effect.figures]
        figures: dict[str, Any] = {
            name: max((each[name] for each in recovered), default=None) for name in MEASURES
        }
        own = self._own_measures if recovered else ()
        return Place(
            vertices,
            len(effects),
            tried.is_sample,
            worst.verdict,
            why=worst.why,
            measures={name: max(each[name] for each in recovered) for name in own},
            worst_fault=worst.fault,
            recorded=attrs.evolve(self._started, **worst.recorded) if worst.recorded else None,
            **figures,
        )

    def result(self) -> ImpactResult:
        places = tuple(self.done[number] for number in sorted(self.done))
        verdicts = {place.verdict for place in places} - {"skipped"}
        is_clear = verdicts == {"stabilized"} and len(places) == len(self.planned)
        passed: Verdict = "stabilized" if is_clear else "undecided"
        return ImpactResult(
            verdict="violated" if "violated" in verdicts else passed,
            protocol=protocol_name(self._base.protocol),
            daemon=daemon_of(self._base, self._instance).name,
            kind=self._kind,
            measure=self._measure,
            own_measures=self._own_measures,
            seed=self._base.seed,
            places=places,
            planned=len(self.planned),
            notices=tuple(self.notices),
            base=self._base,
            network=self.network,
        )

    def require_destinations(
        self, out: PathLike | None, draw: PathLike | None, save: PathLike | None
    ) -> None:
        """Refuse now what could not be written after all the work."""
        from cholla.pictures.canvas import format_of

        require_destinations(out, draw, save, inputs=files_read_by(self._given))
        if draw:
            format_of(draw)
            require_drawable(self.network.n)


def write_files(
    result: ImpactResult, out: PathLike | None, draw: PathLike | None, save: PathLike | None
) -> None:
    if out:
        result.write_csv(out)
    if save and (worst := result.worst_case):
        described = attrs.evolve(
            worst, description=f"The worst {result.kind} fault that impact found."
        )
        save_scenario(run_pinned(described).scenario, save)
    if draw:
        result.draw(draw)


@suggesting_keywords
def impact(
    graph: GraphSource,
    *,
    protocol: ProtocolSource = "mvs1",
    kind: str = "corrupt",
    samples: int = SAMPLES,
    measure: str = "recovery_rounds",
    daemon: str | None = None,
    leader: Hashable | None = None,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
    max_rounds: int | None = None,
    expiry: int | None = None,
    largest_component: bool = False,
    graph_format: str | None = None,
    attribute: Mapping[str, str] | None = None,
    out: PathLike | None = None,
    draw: PathLike | None = None,
    save: PathLike | None = None,
    jobs: int | None = 1,
    dask: str | None = None,
) -> ImpactResult:
    """Inject a fault at each vertex or edge in turn, and measure the recovery from it.

    Every fault lands in the same legitimate configuration. The result has the worst figures of
    each place, and `ranked` lists the places where a fault hurts most first.

    Args:
        graph: A networkx graph, a file or a generator.
        kind: For each vertex "corrupt", "reset", "crash", "leave", or the name of a `@cholla.fault`
            method; for each edge, "remove-edge". With expiry, a crash is for good.
        samples: How many outcomes to draw for a vertex that has too many to take all.
        measure: The figure by which places are ranked and drawn: "recovery_rounds", "reach",
            "processes_moved", "outputs_changed" or "outputs_disturbed"; or the name of a
            `@cholla.measure` method, for its total.
        out, draw, save: Files for a CSV table, a heat map, and the worst fault as a scenario. They
            are written after Ctrl-C too.
        jobs: How many processes; None for one on each core.
        dask: The address of a Dask scheduler, in place of `jobs`.

    The other keywords are as for `run`.
    """
    refuse_inside_trio("impact")
    scenario = Scenario(
        graph,
        protocol=protocol,
        daemon=daemon,
        leader=leader,
        params=params or {},
        seed=seed,
        max_rounds=max_rounds,
        expiry=expiry,
        largest_component=largest_component,
        graph_format=graph_format,
        attribute=attribute or {},
    )
    survey, workers = Impact(scenario, kind, samples, measure), pool.workers_for(jobs, dask)
    survey.require_destinations(out, draw, save)
    try:
        survey.perform(workers)
    finally:
        if survey.done:
            write_files(survey.result(), out, draw, save)
    return survey.result()

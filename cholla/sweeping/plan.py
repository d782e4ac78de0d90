"""What a sweep will run: graphs x protocols x daemons x fault sizes x seeds.

`Settings` holds what the user asked for, and `Plan` validates it and expands it into jobs. A
*variant* is one combination of protocol, daemon and fault size. Each variant runs on every graph,
with every seed.
"""

from __future__ import annotations

import json
import os
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from hashlib import blake2b
from itertools import product
from pathlib import Path
from typing import Any

import attrs

from cholla.faults.plan import Fault, corrupt_twice
from cholla.graphs.attributes import require_pairs
from cholla.graphs.cactus import NotACactus
from cholla.graphs.loading import GraphSource, load_graph
from cholla.runtime.errors import InputError, Unsuitable, listing, unknown, whole_number
from cholla.runtime.model.daemons import daemon_named
from cholla.runtime.model.inputs import inputs_of
from cholla.runtime.model.parameters import parameters_of
from cholla.runtime.model.properties import properties_of
from cholla.runtime.spreadsheets import one_line
from cholla.scenarios.binding import bind, default_daemon, require_inputs
from cholla.scenarios.protocol_source import ProtocolSource
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario, files_named
from cholla.sweeping.columns import Layout
from cholla.sweeping.earlier_fingerprints import earlier_fingerprint, left_out
from cholla.sweeping.graphs import Member, builders, member_of
from cholla.sweeping.job import Job
from cholla.sweeping.results_file import FINGERPRINT_LENGTH
from cholla.sweeping.rows import Ceiling, Key, watch_notice
from cholla.sweeping.subjects import Subject
from cholla.workers.shipping import plain_parameters

MOST_RUNS = 10_000_000
_MOST_NOTICES = 10
_ANOTHER_SWEEP = "it holds another sweep: a graph, a protocol's code or an option differs"


def _listed(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list | tuple | range | Iterator) else (value,)


@attrs.frozen(kw_only=True)
class Settings:
    """The settings of a sweep, as in its file. With no daemons, each protocol uses its default."""

    graphs: Sequence[GraphSource] = attrs.field(default=(), converter=_listed)
    protocols: Sequence[ProtocolSource] = attrs.field(default=("mvs1",), converter=_listed)
    daemons: Sequence[str] = attrs.field(default=(), converter=_listed)
    corrupt: Sequence[int] = attrs.field(default=(0,), converter=_listed)
    seeds: int = 10
    start: str = "arbitrary"
    params: Mapping[str, Any] = attrs.Factory(dict)
    faults: Sequence[Fault] = attrs.field(default=(), converter=_listed)
    max_rounds: int | None = None
    largest_component: bool = False
    graph_format: str | None = None
    attribute: Mapping[str, str] = attrs.Factory(dict)
    folder: Path = Path()


def _require_distinct(what: str, names: Iterable[object]) -> None:
    counts = Counter(map(str, names))
    if not counts:
        raise InputError(f"a sweep needs at least one {what}")
    for name, times in counts.items():
        if times > 1:
            raise InputError(f"the {what} {name} is given twice")


class Plan:
    """The runs of a sweep, with its graphs and protocols loaded.

    Making a plan refuses bad input before any run starts, as far as it can be foreseen.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        whole_number("seeds", settings.seeds, 1, MOST_RUNS)
        if not isinstance(settings.params, Mapping):
            raise InputError(f"params must be a table, not {settings.params!r}")
        self.subjects = [Subject(source, settings.params) for source in settings.protocols]
        self.protocols: list[Any] = [subject.protocol for subject in self.subjects]
        inputs = sorted({name for protocol in self.protocols for name in inputs_of(protocol)})
        require_pairs(settings.attribute)
        require_inputs(settings.attribute, inputs)
        load = partial(
            load_graph, largest_component=settings.largest_component, attribute=settings.attribute
        )
        self._graphs = [
            member_of(label, build, load, inputs)
            for number, source in enumerate(settings.graphs, 1)
            for label, build in builders(source, number, settings.folder, settings.graph_format)
        ]
        self.graph_data = {member.label: member.data for member in self._graphs}
        _require_distinct("graph", (one_line(member.label) for member in self._graphs))
        _require_distinct("protocol", (one_line(subject.label) for subject in self.subjects))
        _require_distinct("daemon", settings.daemons or ["default"])
        _require_distinct("fault size", settings.corrupt)
        self.is_silent = {one_line(s.label): bool(s.protocol.silent) for s in self.subjects}
        self._variants = [
            (subject, daemon, size)
            for subject in self.subjects
            for daemon in settings.daemons or [default_daemon(subject.protocol).name]
            for size in settings.corrupt
        ]
        self.total = len(self._graphs) * len(self._variants) * settings.seeds
        if self.total > MOST_RUNS:
            raise InputError(f"that makes {self.total:,} runs, beyond the limit of {MOST_RUNS:,}")
        self._require_known_parameters()
        notices = [f"{member.label}: {text}" for member in self._graphs for text in member.notices]
        if len(notices) > _MOST_NOTICES:
            notices[_MOST_NOTICES:] = [f"and {len(notices) - _MOST_NOTICES:,} more about graphs"]
        self.notices = [*notices, *dict.fromkeys(self._validate_variants())]

    def _require_known_parameters(self) -> None:
        known = ["N", *(name for each in self.protocols for name in parameters_of(each))]
        for name in self.settings.params:
            if name not in known:
                raise unknown("parameter", name, known)

    def _options(self, subject: Subject, daemon: str, size: int) -> dict[str, Any]:
        """Return the fields of a variant's scenarios, with only the parameters its protocol has."""
        settings, known = self.settings, ["N", *parameters_of(subject.protocol)]
        return {
            "daemon": daemon,
            "start": settings.start,
            "params": {name: value for name, value in settings.params.items() if name in known},
            "faults": (*settings.faults, *corrupt_twice(size)),
            "max_rounds": settings.max_rounds,
        }

    def _validate_variants(self) -> Iterator[str]:
        """Set up each variant on the first graph that suits it, and yield the notices.

        Nothing is run. Setting up is enough to raise the errors that a worker would meet.
        """
        for source, subject in zip(self.settings.protocols, self.subjects, strict=True):
            variants = [variant for variant in self._variants if variant[0] is subject]
            objection = ""
            for member in self._graphs:
                graph = member.build()
                try:
                    for variant in variants:
                        run = Run(Scenario(graph, protocol=source, **self._options(*variant)))
                        yield from (text for text in run.notices if text not in member.notices)
                except (Unsuitable, NotACactus) as error:
                    objection = objection or f"{member.label}: {error}"
                else:
                    break
            else:
                raise InputError(f"no graph suits {subject.label}. {objection}")
        for _, name, _ in self._variants:
            if not daemon_named(name).seeded:
                yield f"under {name}, Trio decides, so those rows differ from sweep to sweep"
        if watched := [name for name, is_silent in self.is_silent.items() if not is_silent]:
            yield watch_notice(watched)

    @property
    def files(self) -> list[object]:
        """The paths that its graphs and protocols may stand for."""
        folder, graphs = self.settings.folder, self.settings.graphs
        located = (folder / graph for graph in graphs if isinstance(graph, str | os.PathLike))
        return files_named(*located, *self.settings.protocols)

    @property
    def layout(self) -> Layout:
        """The columns for the parameters and the measures of all its protocols."""
        params = {name for each in self.protocols for name in parameters_of(each)}
        measures = {one.name for each in self.protocols for one in properties_of(each).measures}
        return Layout(["N", *sorted(params - {"N"})], sorted(measures))

    def bounds(self) -> list[Ceiling]:
        """Return the value of each of the protocols' bounds, on each graph where it applies."""
        found = []
        claiming = [v for v in self._variants if properties_of(v[0].protocol).bounds]
        for member, (subject, daemon, size) in product(self._graphs, claiming):
            options = self._options(subject, daemon, size)
            with suppress(Unsuitable, NotACactus):
                instance = bind(Scenario(member.build(), protocol=subject.protocol, **options))
                group = one_line(member.label), one_line(subject.label), daemon, size
                for bound, limit in instance.limits(daemon_named(daemon)).items():
                    # The moves of a row include those in which closure was watched.
                    rule = daemon_named(daemon).rule
                    steps_are_moves = bound.measure == "steps" and rule and rule.one_mover
                    is_of_moves = bound.measure == "moves" or steps_are_moves
                    column = "moves" if is_of_moves and instance.protocol.silent else "rounds"
                    found.append(Ceiling(group, f"{bound.name}, in {bound.measure}", column, limit))
        return found

    @property
    def fingerprint(self) -> str:
        """A hash of everything that decides the rows, except for the number of seeds.

        A results file stores it in each row. Leaving the seeds out lets a sweep be extended by
        more.
        """
        return self._fingerprint_with(lambda subject: subject.fingerprint)

    def why_not(self, stored: str) -> str | None:
        """Say why rows with another fingerprint are not this sweep's, or None if they are."""
        earlier = {subject: earlier_fingerprint(subject) for subject in self.subjects}
        if stored == self._fingerprint_with(earlier.get):
            if not (unknown_parts := left_out(self.subjects)):
                return None
            return (
                "it may hold another sweep: an earlier release wrote it, and did not record "
                f"{listing(unknown_parts)}. It can still be read"
            )
        doubts = [subject.doubt for subject in self.subjects if subject.doubt]
        if None in earlier.values():
            doubts.append(
                "an earlier release wrote it, and recorded too little of a class without a file"
            )
        return "; or ".join([_ANOTHER_SWEEP, *doubts])

    def _fingerprint_with(self, code_of: Callable[[Subject], str | None]) -> str:
        settings = self.settings
        identity = [
            sorted((member.label, member.fingerprint) for member in self._graphs),
            sorted((s.label, code_of(s), daemon, size) for s, daemon, size in self._variants),
            [settings.start, dict(settings.params), settings.max_rounds],
            [fault.to_data() for fault in settings.faults],
        ]
        text = json.dumps(identity, sort_keys=True, default=str)
        # The letter keeps a spreadsheet from reading it as a number.
        return f"s{blake2b(text.encode()).hexdigest()}"[:FINGERPRINT_LENGTH]

    def jobs(self, done: Container[Key], for_workers: bool) -> Iterator[Job]:
        """Return a job for each run that is not `done`, or raise `Unsendable`."""
        protocols = {
            s: s.label if s.is_shipped else s.packed if for_workers else s.protocol
            for s in self.subjects
        }
        return self._jobs(done, protocols)

    def _jobs(self, done: Container[Key], protocols: Mapping[Subject, Any]) -> Iterator[Job]:
        """Yield the jobs. A graph is built only if one of them needs it."""
        for label, member in self._members.items():
            graph = None
            for variant, (subject, options) in self._job_parts.items():
                for seed in range(self.settings.seeds):
                    if (key := (label, *variant, seed)) not in done:
                        graph = member.build() if graph is None else graph
                        seeded = {**options, "seed": seed}
                        yield Job(key, graph, protocols[subject], subject.reference, seeded)

    def job_of(self, key: Key) -> Job | None:
        """Return the job of one run, for this process. None if the plan has no such run."""
        if key[0] not in self._members or key[1:4] not in self._job_parts:
            return None
        subject, options = self._job_parts[key[1:4]]
        graph, seeded = self._members[key[0]].build(), {**options, "seed": key[4]}
        return Job(key, graph, subject.protocol, subject.reference, seeded)

    @cached_property
    def _members(self) -> dict[str, Member]:
        return {one_line(member.label): member for member in self._graphs}

    @cached_property
    def _job_parts(self) -> dict[tuple[str, str, int], tuple[Subject, dict[str, Any]]]:
        """Each variant's protocol and options, by the names that its rows have."""
        parts = {}
        for subject, daemon, size in self._variants:
            options = self._options(subject, daemon, size)
            options["params"] = plain_parameters(options["params"])
            parts[one_line(subject.label), daemon, size] = subject, options
        return parts

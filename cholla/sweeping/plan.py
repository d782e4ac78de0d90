"""What a sweep will run: each variant, on each graph, with each seed."""

from __future__ import annotations

import json
import os
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from hashlib import blake2b
from typing import Any

from cholla.graphs.attributes import require_pairs
from cholla.graphs.cactus import NotACactus
from cholla.graphs.loading import load_graph
from cholla.graphs.simple import Graph
from cholla.runtime.errors import InputError, Unsuitable, listing, whole_number
from cholla.runtime.model.daemons import daemon_named
from cholla.runtime.model.inputs import inputs_of
from cholla.runtime.model.parameters import parameters_of
from cholla.runtime.model.properties import properties_of
from cholla.runtime.spreadsheets import one_line
from cholla.scenarios.binding import require_inputs
from cholla.scenarios.protocol_source import load_protocol, protocol_name
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario, files_named
from cholla.sweeping.bounds import Ceilings
from cholla.sweeping.columns import Layout
from cholla.sweeping.earlier_fingerprints import earlier_fingerprint, left_out
from cholla.sweeping.graphs import Build, Member, Undrawn, drawn_afresh, graphs_of, member_of
from cholla.sweeping.job import Job
from cholla.sweeping.results_file import FINGERPRINT_LENGTH
from cholla.sweeping.rows import Key, SweepRow, key_of, variant_in, watch_notice, with_point
from cholla.sweeping.settings import Settings
from cholla.sweeping.subjects import Subject
from cholla.sweeping.variants import Variant, Variants
from cholla.workers.shipping import plain_parameters

MOST_RUNS = 10_000_000
_MOST_NOTICES = 10
_DRAWS_TO_TRY = 20
_ANOTHER_SWEEP = "it holds another sweep: a graph, a protocol's code or an option differs"


def _require_distinct(what: str, names: Iterable[object]) -> None:
    counts = Counter(map(str, names))
    if not counts:
        raise InputError(f"a sweep needs at least one {what}")
    for name, times in counts.items():
        if times > 1:
            raise InputError(f"the {what} {name} is given twice")


class Plan:
    """The runs of a sweep, with its graphs and protocols loaded.

    Making a plan refuses bad input before any run starts, as far as it can be foreseen. `stored` is
    the fingerprint of the results that it is to resume.
    """

    def __init__(self, settings: Settings, stored: str | None = None) -> None:
        self.settings = settings
        whole_number("seeds", settings.seeds, 1, MOST_RUNS)
        self.protocols: list[Any] = [load_protocol(source) for source in settings.protocols]
        undrawn, self._members = self._load_graphs()
        self.graph_data = {member.label: member.data for member in undrawn}
        _require_distinct("graph", (one_line(member.label) for member in undrawn))
        _require_distinct("protocol", (one_line(protocol_name(x)) for x in settings.protocols))
        _require_distinct("daemon", settings.daemons or ["default"])
        _require_distinct("fault size", settings.corrupt)
        self._variants = Variants(
            settings, self.protocols, lambda: (g for _, g in self._examples())
        )
        self.subjects = list(dict.fromkeys(variant.subject for variant in self._variants.all))
        self.is_silent = {one_line(s.label): bool(s.protocol.silent) for s in self.subjects}
        self.total = len(undrawn) * len(self._variants.all) * settings.seeds
        if self.total > MOST_RUNS:
            raise InputError(f"that makes {self.total:,} runs, beyond the limit of {MOST_RUNS:,}")
        if stored and any(member.drawn_as for member in self._members):
            codes = (lambda subject: subject.fingerprint, earlier_fingerprint)
            if any(stored == self._fingerprint_with(code, undrawn) for code in codes):
                self._members = undrawn
        self.notices = [*self._about_graphs(), *dict.fromkeys(self._validate_variants())]

    def _load_graphs(self) -> tuple[list[Member], list[Member]]:
        """Return the members with each random family as one graph, and with those drawn afresh."""
        settings = self.settings
        inputs = sorted({name for protocol in self.protocols for name in inputs_of(protocol)})
        require_pairs(settings.attribute)
        require_inputs(settings.attribute, inputs)
        load = partial(
            load_graph, largest_component=settings.largest_component, attribute=settings.attribute
        )
        members = [
            member_of(named, load, inputs)
            for number, source in enumerate(settings.graphs, 1)
            for named in graphs_of(source, number, settings.folder, settings.graph_format)
        ]
        kept = [source for source in settings.graphs if isinstance(source, Undrawn)]
        seeded = [member.label for member in members if "seed=" in member.label]
        return members, [
            drawn_afresh(each, seeded) if each.source.is_random and each.label not in kept else each
            for each in members
        ]

    def _about_graphs(self) -> list[str]:
        notices = [f"{member.label}: {text}" for member in self._members for text in member.notices]
        if len(notices) > _MOST_NOTICES:
            notices[_MOST_NOTICES:] = [f"and {len(notices) - _MOST_NOTICES:,} more about graphs"]
        if same := [x.label for x in self._members if x.source.is_random and not x.drawn_as]:
            notices.append(
                f"every seed runs on the same graph of {listing(same)}, as the plan or the stored "
                "results have it. To draw one for each seed, sweep into a new file, and give any "
                "plan format = 2"
            )
        return notices

    def _examples(self) -> Iterator[tuple[Member, Graph]]:
        """Yield each graph, but only some of a family that is drawn."""
        for member in self._members:
            for _, build, _ in member.graphs(min(self.settings.seeds, _DRAWS_TO_TRY)):
                yield member, build()

    def _validate_variants(self) -> Iterator[str]:
        """Set up each variant on the first graph that suits it, and yield the notices.

        Nothing is run. Setting up is enough to raise the errors that a worker would meet.
        """
        for variants in self._variants.by_choice:
            objection = ""
            for member, graph in self._examples():
                try:
                    for variant in variants:
                        run = Run(Scenario(graph, protocol=variant.source, **variant.options))
                        yield from (text for text in run.notices if text not in member.notices)
                except (Unsuitable, NotACactus) as error:
                    objection = objection or f"{member.label}: {error}"
                else:
                    break
            else:
                name = with_point(variants[0].subject.label, variants[0].point)
                raise InputError(f"no graph suits {name}. {objection}")
        for daemon in (daemon_named(variant.daemon) for variant in self._variants.all):
            if not daemon.seeded:
                who = f"under {daemon.name}, {daemon.chooser} decides"
                yield f"{who}, so those rows differ from sweep to sweep"
            if daemon.caveat:
                yield f"{daemon.name} is {daemon.caveat}"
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

    @property
    def bounds(self) -> Ceilings:
        return Ceilings(self._members, self._variants.all, self.settings.seeds)

    @property
    def fingerprint(self) -> str:
        """A hash of everything that decides the rows, except for the number of seeds.

        A results file stores it in each row. Leaving the seeds out lets a sweep be extended by
        more.
        """
        return self._fingerprint_with(lambda subject: subject.fingerprint, self._members)

    def why_not(self, stored: str) -> str | None:
        """Say why rows with another fingerprint are not this sweep's, or None if they are."""
        earlier = {subject: earlier_fingerprint(subject) for subject in self.subjects}
        if stored == self._fingerprint_with(earlier.get, self._members):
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
        return "; or ".join([_ANOTHER_SWEEP, *dict.fromkeys(doubts)])

    def _fingerprint_with(
        self, code_of: Callable[[Subject], str | None], members: Sequence[Member]
    ) -> str:
        settings, codes = self.settings, {subject: code_of(subject) for subject in self.subjects}
        params = {
            name: values[0] if len(values) == 1 else {"axis": sorted(values, key=str)}
            for name, values in self._variants.values.items()
        }
        identity = [
            sorted((member.label, member.fingerprint) for member in members),
            sorted(
                (x.subject.label, codes[x.subject], x.daemon, x.size) for x in self._variants.all
            ),
            [settings.start, params, settings.max_rounds],
            [fault.to_data() for fault in settings.faults],
            *([] if settings.expiry is None else [settings.expiry]),
        ]
        text = json.dumps(identity, sort_keys=True, default=str)
        # The letter keeps a spreadsheet from reading it as a number.
        return f"s{blake2b(text.encode()).hexdigest()}"[:FINGERPRINT_LENGTH]

    def run_of(self, row: SweepRow) -> Key:
        """Return a row's key with only the parameters that are axes, as a job's key has."""
        return key_of(row, self._axes.get(row.protocol, ()))

    def stranger_among(self, rows: Iterable[SweepRow]) -> str | None:
        """Name a stored row that is of no run of this plan, and would take the place of one."""
        done = set()
        for row in rows:
            key, (_, seeds) = self.run_of(row), self._by_label.get(row.graph, (None, ()))
            if key in done or row.seed not in seeds or variant_in(key) not in self._by_key:
                return (
                    f"its row of {with_point(row.protocol, key[5])} on {row.graph}, {row.daemon}, "
                    f"corrupt {row.corrupt}, seed {row.seed} is no run of this sweep, or repeats "
                    "one. A spreadsheet may have changed that line, which you may delete"
                )
            done.add(key)
        return None

    def jobs(self, done: Container[Key], for_workers: bool) -> Iterator[Job]:
        """Return a job for each run that is not `done`, or raise `Unsendable`."""
        protocols = {
            s: s.label if s.is_shipped else s.packed if for_workers else s.protocol
            for s in self.subjects
        }
        return self._jobs(done, protocols)

    def _jobs(self, done: Container[Key], protocols: Mapping[Subject, Any]) -> Iterator[Job]:
        """Yield the jobs. A graph is built only if one of them needs it."""
        for label, build, seeds in self._graphs():
            graph = None
            for seed in seeds:
                for variant in self._variants.all:
                    if (key := variant.key(label, seed)) not in done:
                        graph = build() if graph is None else graph
                        yield _job(variant, key, graph, protocols[variant.subject])

    def job_of(self, row: SweepRow) -> Job:
        """Return the job of a row's run, for this process. The row must be no stranger."""
        key, (build, _) = self.run_of(row), self._by_label[row.graph]
        variant = self._by_key[variant_in(key)]
        return _job(variant, key, build(), variant.subject.protocol)

    def _graphs(self) -> Iterator[tuple[str, Build, range]]:
        return (each for member in self._members for each in member.graphs(self.settings.seeds))

    @cached_property
    def _by_label(self) -> dict[str, tuple[Build, range]]:
        return {label: (build, seeds) for label, build, seeds in self._graphs()}

    @cached_property
    def _by_key(self) -> dict[tuple[Any, ...], Variant]:
        return {variant_in(each.key("", 0)): each for each in self._variants.all}

    @cached_property
    def _axes(self) -> dict[str, list[str]]:
        return {one_line(each.subject.label): [*dict(each.point)] for each in self._variants.all}


def _job(variant: Variant, key: Key, graph: Graph, protocol: Any) -> Job:
    own = {"params": plain_parameters(variant.options["params"]), "seed": key[4]}
    return Job(key, graph, protocol, variant.subject.reference, {**variant.options, **own})

"""The graphs of a sweep. A file or a range gives all of its graphs, and a random family many."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cache, partial
from hashlib import blake2b
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from cholla.graphs.generators import generate, lacks_its_seed
from cholla.graphs.loading import GraphSource, is_generator, load_graph
from cholla.graphs.ranges import spelt_out
from cholla.graphs.reading import graphs_in, split_choice
from cholla.graphs.simple import Graph, notices_of
from cholla.runtime.errors import InputError
from cholla.runtime.spreadsheets import one_line
from cholla.scenarios.attributes import LATENCY, source_of

Build = Callable[[], Graph]


class Undrawn(str):
    """A graph in a plan of format 1, where a generator without a seed means that of seed 0."""


class Named(NamedTuple):
    """A graph that is yet to be built. It `is_random` if it names a random family, and no seed."""

    label: str
    build: Build
    is_random: bool = False


@attrs.frozen
class Member:
    """One graph of a sweep, or a family that is drawn afresh for each seed.

    Attributes:
        source: Makes the graph again on demand, so that a collection need not stay in memory.
        load: Applies the sweep's options to a graph.
        data: Its graph-level attributes, such as how its file was read.
        drawn_as: If it is drawn afresh, the text before and after the seed in each generator.
    """

    source: Named
    load: Callable[[Graph], Graph]
    fingerprint: str
    notices: tuple[str, ...]
    data: Mapping[str, Any]
    drawn_as: tuple[str, str] | None = None

    @property
    def label(self) -> str:
        return self.source.label

    def graphs(self, seeds: int) -> Iterator[tuple[str, Build, range]]:
        """Yield for each graph its name in a row, what builds it, and the seeds of its runs."""
        if not self.drawn_as:
            yield one_line(self.label), lambda: self.load(self.source.build()), range(seeds)
            return
        for seed in range(seeds):
            label = str(seed).join(self.drawn_as)
            yield one_line(label), partial(self._draw, label), range(seed, seed + 1)

    def _draw(self, label: str) -> Graph:
        return self.load(generate(label))


def drawn_afresh(member: Member, labels: Collection[str]) -> Member:
    """Return a random family as one that is drawn.

    A row names the very graph that it ran on. Where another of the `labels` is spelt so, the seed
    goes first, since no two runs may share a key.
    """
    name, _, arguments = member.label.partition(":")
    for around in ((f"{member.label},seed=", ""), (f"{name}:seed=", f",{arguments}")):
        if not any(map(re.compile("[0-9]+".join(map(re.escape, around))).fullmatch, labels)):
            return attrs.evolve(member, drawn_as=around, fingerprint=f"drawn {member.fingerprint}")
    raise InputError(f"the graph {member.label} is given twice, with a seed and without")


def member_of(source: Named, load: Callable[[Graph], Graph], inputs: Sequence[str]) -> Member:
    """Build a graph once, to validate it and to take its fingerprint.

    The fingerprint covers the vertices, the edges, their latencies, and the attributes that feed
    the protocols' `inputs`. Stored files depend on it, so how it is computed must not change.
    """
    try:
        graph = load(source.build())
    except InputError as error:
        raise InputError(f"{source.label}: {error}") from None
    shape = sorted(map(str, graph)), sorted(sorted(map(str, edge)) for edge in graph.edges)
    held = [(str(v), data) for v, data in graph.nodes.items()] if inputs else []
    held += [(str(sorted(map(str, e))), data) for e, data in graph.edges.items() if inputs]
    others = {source_of(name, graph, kind) for name in inputs for kind in (False, True)}
    names = [*inputs, graph.graph.get("unnamed", ""), *sorted(others.difference(inputs))]
    values = sorted(f"{at}{[data.get(name) for name in names]}" for at, data in held)
    values += filter(None, [graph.graph.get("decimal")])
    if LATENCY not in (*inputs, *graph.graph.get("attribute", {}).values()):
        key = source_of(LATENCY, graph, on_edges=True)
        slow = ((edge, data[key]) for edge, data in graph.edges.items() if key in data)
        values += sorted(f"{sorted(map(str, edge))}{ticks}" for edge, ticks in slow)
    fingerprint = blake2b(
        (ascii(shape) + "".join(map(ascii, values))).encode(), digest_size=16
    ).hexdigest()
    return Member(source, load, fingerprint, tuple(notices_of(graph)), graph.graph)


def _generated(text: str) -> list[Named]:
    found = [Named(x, partial(generate, x), lacks_its_seed(x)) for x in spelt_out(text)]
    if len(found) > 1:
        found[-1].build()  # If the largest is past a limit, say so before the others are built.
    return found


def graphs_of(source: GraphSource, number: int, folder: Path, format: str | None) -> list[Named]:
    """Return the graphs of the `number`th source. Files are relative to `folder`."""
    if not isinstance(source, str | os.PathLike):
        graph = load_graph(source)
        return [Named(str(graph.name) or f"graph {number}", lambda: graph)]
    label = os.fspath(source)
    located = label if label == "-" else str(folder / label)
    if not is_generator(label) and split_choice(located)[1] is not None:
        graph = load_graph(located, format=format)
        return [Named(label, lambda: graph)]
    try:
        if is_generator(label):
            return _generated(label)
        found = graphs_in(located, format)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    if len(found) == 1:
        return [Named(label, cache(found[0]))]
    return [Named(f"{label}#{index}", build) for index, build in enumerate(found, 1)]

"""A sweep's *variants*: each is one protocol, daemon, fault size and choice of parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from itertools import product
from typing import Any

import attrs

from cholla.faults.plan import corrupt_twice
from cholla.graphs.cactus import NotACactus
from cholla.graphs.simple import Graph
from cholla.runtime.errors import InputError, Unsuitable, unknown
from cholla.runtime.model.parameters import is_plain, parameters_of
from cholla.runtime.spreadsheets import one_line
from cholla.scenarios.binding import bind, default_daemon
from cholla.scenarios.protocol_source import ProtocolSource
from cholla.scenarios.scenario import Scenario
from cholla.sweeping.axes import as_in_rows, values_of
from cholla.sweeping.rows import Key, Point
from cholla.sweeping.settings import Settings
from cholla.sweeping.subjects import Subject

MOST_CHOICES = 10_000


@attrs.frozen(eq=False)
class Variant:
    """One line of a sweep, which is run on every graph with every seed.

    Attributes:
        point: The values that it gives to the axes, as its rows have them.
        options: The fields of its scenarios, with only the parameters that its protocol has.
    """

    source: ProtocolSource
    subject: Subject
    daemon: str
    size: int
    point: Point
    options: Mapping[str, Any]

    def key(self, graph: str, seed: int) -> Key:
        return graph, one_line(self.subject.label), self.daemon, self.size, seed, self.point


def _defaults(protocol: Any, graphs: Callable[[], Iterable[Graph]]) -> Callable[[str], Any]:
    """Return what gives a parameter's default. One that follows the network is taken on a graph."""

    @cache
    def on_a_graph() -> Mapping[str, Any]:
        for graph in graphs():
            with suppress(Unsuitable, NotACactus):
                return bind(Scenario(graph, protocol=protocol)).params
        return {}

    def default_of(name: str) -> Any:
        default = 0 if name == "N" else parameters_of(protocol)[name].default
        return on_a_graph().get(name, 0) if callable(default) else default

    return default_of


class Variants:
    """All the variants of a sweep.

    Attributes:
        values: For each parameter that is given, its one or more values.
        by_choice: The variants, in a list for each protocol and choice of its parameters.
    """

    def __init__(
        self, settings: Settings, protocols: list[Any], graphs: Callable[[], Iterable[Graph]]
    ) -> None:
        if not isinstance(settings.params, Mapping):
            raise InputError(f"params must be a table, not {settings.params!r}")
        self._settings = settings
        defaults = [_defaults(protocol, graphs) for protocol in protocols]
        known = [["N", *parameters_of(protocol)] for protocol in protocols]

        def defaults_of(name: str) -> list[Any]:
            return [of(name) for of, names in zip(defaults, known, strict=True) if name in names]

        for name in settings.params:
            if not any(name in names for names in known):
                raise unknown("parameter", name, [each for names in known for each in names])
        self.values = {k: values_of(k, given, defaults_of) for k, given in settings.params.items()}
        if (choices := math.prod(map(len, self.values.values()))) > MOST_CHOICES:
            raise InputError(
                f"the axes have {choices:,} combinations, beyond the limit of {MOST_CHOICES:,}"
            )
        self.by_choice = [
            alike
            for each in zip(settings.protocols, known, defaults, strict=True)
            for alike in self._of_protocol(*each)
        ]
        self.all = [variant for alike in self.by_choice for variant in alike]

    def _of_protocol(
        self, source: ProtocolSource, known: list[str], default_of: Callable[[str], Any]
    ) -> Iterator[list[Variant]]:
        """Yield the variants of a protocol, for each choice of its parameters."""
        settings = self._settings
        values = {name: each for name, each in self.values.items() if name in known}
        axes = {
            name: as_in_rows(name, each, default_of(name))
            for name, each in sorted(values.items())
            if len(each) > 1
        }
        # A value that is not plain data travels on the protocol, and so needs a subject of its own.
        subjects: dict[tuple[int, ...], Subject] = {}
        for places in product(*(range(len(each)) for each in values.values())):
            chosen = dict(zip(values, places, strict=True))
            params = {name: values[name][place] for name, place in chosen.items()}
            odd = tuple(-1 if is_plain(params[name]) else chosen[name] for name in values)
            subject = subjects[odd] = subjects.get(odd) or Subject(source, params)
            point = tuple((name, shown[chosen[name]]) for name, shown in axes.items())
            shared = {"start": settings.start, "params": params, "max_rounds": settings.max_rounds}
            shared |= {"expiry": settings.expiry}
            daemons = settings.daemons or [default_daemon(subject.protocol).name]
            alike = []
            for daemon, size in product(daemons, settings.corrupt):
                own = {"daemon": daemon, "faults": (*settings.faults, *corrupt_twice(size))}
                alike.append(Variant(source, subject, daemon, size, point, shared | own))
            yield alike

"""The values of the protocols' bounds on a sweep's graphs, for the plot."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import attrs

from cholla.graphs.cactus import NotACactus
from cholla.runtime.errors import Unsuitable
from cholla.runtime.model.daemons import daemon_named
from cholla.runtime.model.properties import properties_of
from cholla.scenarios.binding import bind
from cholla.scenarios.scenario import Scenario
from cholla.sweeping.graphs import Member
from cholla.sweeping.rows import Key
from cholla.sweeping.variants import Variant


class Ceiling(NamedTuple):
    """A bound's value for one run, and the columns of its row that it limits."""

    key: Key
    name: str
    columns: tuple[str, ...]
    value: int


def _columns(measure: str, variant: Variant) -> tuple[str, ...]:
    """A bound is on one convergence. The totals of a run may count several, or a watch too."""
    is_one = not variant.options["faults"]
    if measure == "rounds":
        return ("rounds",) if is_one else ("recovery_rounds",)
    total = (measure,) if is_one and variant.subject.protocol.silent else ()
    return f"convergence_{measure}", *total


@attrs.frozen(eq=False)
class Ceilings:
    """Each bound, on the first run on each graph where it applies. Only a plot computes them."""

    members: Sequence[Member]
    variants: Sequence[Variant]
    seeds: int

    def __iter__(self) -> Iterator[Ceiling]:
        claiming = [each for each in self.variants if properties_of(each.subject.protocol).bounds]
        for member in self.members if claiming else ():
            for label, build, seeds in member.graphs(self.seeds):
                graph, seed = build(), seeds[0]
                for variant in claiming:
                    options = {**variant.options, "protocol": variant.subject.protocol}
                    with suppress(Unsuitable, NotACactus):
                        instance = bind(Scenario(graph, seed=seed, **options))
                        for bound, limit in instance.limits(daemon_named(variant.daemon)).items():
                            name = f"{bound.name}, in {bound.measure}"
                            columns = _columns(bound.measure, variant)
                            yield Ceiling(variant.key(label, seed), name, columns, limit)

    def __reduce__(self) -> tuple[Any, ...]:
        """Let a result be pickled without its graphs and protocols."""
        return list, (list(self),)

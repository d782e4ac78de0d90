"""Which of its neighbours' registers each process reads.

A register is *unread* on a link if changing it alone never changes what the receiver may do, in any
view. That is decided on the tables of the rule, so it is a fact and no guess from the rule's text.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cholla.checking.engine import Crew, Report
from cholla.checking.in_flight.relays import Copied
from cholla.checking.tables import Tables
from cholla.runtime.model.instance import Instance


def _behaviour(tables: Tables, process: int) -> Iterator[NDArray[Any]]:
    """Yield arrays with a number for each view. Views that agree in all have the same options."""
    views = tables.views_of(process)
    counts, firsts = tables.count[views], tables.first[views]
    odds = np.ones(len(tables.change))
    odds[list(tables.odds)] = list(tables.odds.values())
    yield counts
    for place in range(counts.max()):
        exists = counts > place
        entries = np.where(exists, firsts + place, 0)
        for column in (tables.change, tables.pick, odds):
            yield np.where(exists, column[entries], 0)


def _depends_on(array: NDArray[Any], sizes: list[int], axis: int) -> bool:
    """The array is flat, and counts through the values of axes that have these sizes."""
    shaped = array.reshape(math.prod(sizes[:axis]), sizes[axis], -1)
    return bool((shaped != shaped[:, :1]).any())


def registers_read(instance: Instance, report: Report, crew: Crew | None = None) -> Copied:
    """Return, for each link, the sender's registers that its receiver reads.

    The domains must be finite. Raises `FaultyRule` if the rule has a mistake in some view.
    """
    tables, record, read = Tables(instance, crew, report), instance.record, {}
    for receiver, nearby in tables.nearby.items():
        axes = [(v, name) for v in nearby for name in record.fields]
        sizes = [size for v in nearby for size in record.sizes(instance.scopes[v])]
        arrays = list(_behaviour(tables, receiver))
        mattering = {
            register
            for axis, register in enumerate(axes)
            if any(_depends_on(array, sizes, axis) for array in arrays)
        }
        for sender in instance.network.neighbours[receiver]:
            read[sender, receiver] = tuple(
                name for v, name in axes if v == sender and (v, name) in mattering
            )
    return read

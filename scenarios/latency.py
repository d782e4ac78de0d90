"""Reading the attribute `latency` of a graph's edges."""

from __future__ import annotations

import math
from typing import Any

from cholla.graphs.simple import Conflict, Graph
from cholla.runtime.errors import InputError
from cholla.runtime.model.inputs import inputs_of, named
from cholla.runtime.model.network import Edge, Network
from cholla.runtime.model.protocol import Protocol
from cholla.scenarios.attributes import LATENCY, source_of
from cholla.scenarios.numerals import plain_numbers

LONGEST_LATENCY = 1_000_000


def latencies(
    protocol: Protocol[Any], graph: Graph, network: Network, uses_time: bool
) -> tuple[dict[Edge, int], list[str]]:
    """Return the ticks of each edge that has some, and any notices.

    Many files have such a column for other ends. So it is left alone if it is an input of the
    protocol. Unless the protocol `uses_time`, it is too if it feeds one, or holds no ticks.
    """
    chosen = graph.graph.get("attribute", {})
    feeds_an_input = any(x.casefold() == LATENCY for k, x in chosen.items() if k != LATENCY)
    if LATENCY in inputs_of(protocol) or (feeds_an_input and not (uses_time or LATENCY in chosen)):
        return {}, []
    source, nodes = source_of(LATENCY, graph, on_edges=True), network.nodes
    if not any(source in attributes for attributes in graph.edges.values()):
        return {}, []
    given = {(a, b): graph.edges[nodes[a], nodes[b]].get(source) for a, b in network.edges}
    try:
        return _in_ticks({edge: x for edge, x in given.items() if x is not None}, graph, network)
    except InputError as error:
        if uses_time or LATENCY in chosen:
            raise InputError(f"{LATENCY}: {error}") from None
        return {}, [f"ignored the attribute {source}: {error}"]


def _in_ticks(
    given: dict[Edge, Any], graph: Graph, network: Network
) -> tuple[dict[Edge, int], list[str]]:
    plain, notices = plain_numbers(given.values(), graph)
    numbers = {}
    for edge, value in given.items():
        try:
            number = float(plain.get(value, value) if isinstance(value, str) else value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not 0 <= number <= LONGEST_LATENCY:
            what = "several values" if isinstance(value, Conflict) else f"the value {value!r}"
            raise InputError(
                f"the {named(edge, network)} has {what}, and not some ticks from 0 to "
                f"{LONGEST_LATENCY:,}"
            )
        numbers[edge] = number
    if not all(number.is_integer() for number in numbers.values()):
        notices = [*notices, "rounded to whole ticks"]
    ticks = {edge: math.floor(number + 0.5) for edge, number in numbers.items()}
    return {edge: x for edge, x in ticks.items() if x}, [f"{LATENCY}: {x}" for x in notices]

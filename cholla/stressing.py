"""`stress`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import cholla.notebook  # noqa: F401
from scenarios.graphs.loading import GraphSource
from scenarios.protocol_source import ProtocolSource
from scenarios.stress.search import EXAMPLES, Stress, StressResult
from scenarios.stress.strategies import MAX_VERTICES


def stress(
    protocol: ProtocolSource = "mvs1",
    *,
    graph: GraphSource | None = None,
    examples: int = EXAMPLES,
    seed: int = 0,
    daemon: str | None = None,
    leader: Hashable | None = None,
    params: Mapping[str, Any] | None = None,
    max_vertices: int = MAX_VERTICES,
    max_rounds: int | None = None,
    slowest: bool = False,
) -> StressResult:
    """Search for a scenario that does not stabilize, and shrink the first that is found.

    Whatever is given stays fixed, and the rest is drawn. With `slowest`, the search is steered
    towards the most rounds, and draws no faults.
    """
    return Stress(
        protocol,
        graph=graph,
        examples=examples,
        seed=seed,
        daemon=daemon,
        leader=leader,
        params=params,
        max_vertices=max_vertices,
        max_rounds=max_rounds,
        slowest=slowest,
    ).perform()

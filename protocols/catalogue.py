"""The shipped protocols, by name."""

from __future__ import annotations

from typing import Any

from cholla.protocols.classic.bfs import Bfs
from cholla.protocols.classic.dijkstra import DijkstraRing
from cholla.protocols.classic.greedy import Coloring, Mis
from cholla.protocols.classic.unison import Unison
from cholla.protocols.mutual_visibility import Mvs1, Mvs1Printed, Mvs2, MvsLocal
from cholla.runtime.model.protocol import Protocol

PROTOCOLS: dict[str, type[Protocol[Any]]] = {
    "mvs1": Mvs1,
    "mvs2": Mvs2,
    "mvs-local": MvsLocal,
    "mvs1-printed": Mvs1Printed,
    "bfs": Bfs,
    "coloring": Coloring,
    "mis": Mis,
    "dijkstra-ring": DijkstraRing,
    "unison": Unison,
}

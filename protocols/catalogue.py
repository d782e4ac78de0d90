"""The shipped protocols, by name."""

from __future__ import annotations

from typing import Any

from cholla.protocols.classic.bfs import Bfs
from cholla.protocols.classic.dijkstra import DijkstraRing
from cholla.protocols.classic.dijkstra3 import ThreeStates
from cholla.protocols.classic.dijkstra4 import FourStates
from cholla.protocols.classic.election import Election
from cholla.protocols.classic.greedy import Coloring, Mis
from cholla.protocols.classic.herman import Herman
from cholla.protocols.classic.lease import Lease
from cholla.protocols.classic.matching import Matching
from cholla.protocols.classic.random_coloring import RandomColoring
from cholla.protocols.classic.rip import Rip
from cholla.protocols.classic.shortest_paths import ShortestPaths
from cholla.protocols.classic.unison import Unison
from cholla.protocols.mutual_visibility import Mvs1, Mvs1Printed, Mvs2, MvsLocal
from cholla.runtime.errors import unknown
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
    "dijkstra-3": ThreeStates,
    "dijkstra-4": FourStates,
    "herman": Herman,
    "unison": Unison,
    "matching": Matching,
    "shortest-paths": ShortestPaths,
    "random-coloring": RandomColoring,
    "leader-election": Election,
    "rip": Rip,
    "lease": Lease,
}


def shipped(name: str) -> Any:
    """Return the class of a shipped protocol, such as "bfs", so that you can subclass it.

    `cholla list` prints the names. An unknown name raises `InputError`.
    """
    if name not in PROTOCOLS:
        raise unknown("protocol", name, PROTOCOLS)
    return PROTOCOLS[name]

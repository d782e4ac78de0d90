"""Distance vectors to one destination, as in the Routing Information Protocol (RFC 2453)."""

from __future__ import annotations

from collections.abc import Mapping

import attrs

import cholla


@attrs.frozen
class Route:
    metric: int = cholla.register(cholla.Integer(0, lambda process: process.protocol.infinity))
    via: int | None = cholla.register(cholla.Maybe(cholla.Neighbour()))


class Rip(cholla.Protocol[Route]):
    """RIP's routes to the leader. Neighbours expire, and a lost route counts to infinity."""

    registers = Route
    graphs = "any"
    daemons = ("async", "synchronous")
    expiry = 100

    infinity = cholla.Parameter(16, minimum=1)
    poisoned_reverse = cholla.Parameter(True)

    def rule(self, view: cholla.View[Route]) -> Route:
        if view.is_leader:
            return Route(0, None)
        # An update goes to all neighbours alike, so it is the receiver that poisons a route.
        offers = [
            (other.metric + 1, u != view.own.via, u)
            for u, other in view.neighbours.items()
            if not (self.poisoned_reverse and other.via == view.id)
        ]
        metric, _, via = min(offers, default=(self.infinity, False, 0))
        return Route(metric, via) if metric < self.infinity else Route(self.infinity, None)

    def expected(self, network: cholla.Network) -> Mapping[int, int]:
        assert network.leader is not None
        hops = network.distances(network.leader)
        return {v: min(hops.get(v, self.infinity), self.infinity) for v in network.ids}

    def legitimate(
        self, network: cholla.Network, config: Mapping[int, Route]
    ) -> bool | cholla.Violation:
        hops = self.expected(network)

        def is_right(v: int, route: Route) -> bool:
            if route.via is None:
                return route.metric == hops[v] and hops[v] in (0, self.infinity)
            is_nearer = route.via in network.neighbours[v] and hops[route.via] == hops[v] - 1
            return is_nearer and route.metric == hops[v] < self.infinity

        wrong = [v for v, route in config.items() if not is_right(v, route)]
        return not wrong or cholla.Violation(
            f"the route is wrong at {network.listing(wrong)}", wrong
        )

    @cholla.measure
    def looping(self, network: cholla.Network, config: Mapping[int, Route]) -> int:
        """The processes whose traffic ends up going round in a circle."""
        return _fates(network, config).count("loops")

    @cholla.measure
    def unreachable(self, network: cholla.Network, config: Mapping[int, Route]) -> int:
        """The processes that have no route: their traffic is dropped, at once or on its way."""
        return _fates(network, config).count("is dropped")


def _fates(network: cholla.Network, config: Mapping[int, Route]) -> list[str]:
    """Follow the traffic of each process to the leader, and return what becomes of it."""
    fate = {network.leader: "arrives"}
    for first in network.ids:
        path, v = [], first
        while v not in fate:
            path.append(v)
            fate[v] = "loops"  # So it does, if the path comes back here.
            if (via := config[v].via) is None or via not in network.neighbours[v]:
                fate[v] = "is dropped"
            else:
                v = via
        fate.update(dict.fromkeys(path, fate[v]))
    return list(fate.values())

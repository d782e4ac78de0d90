"""Dijkstra's ring as a user of release 1 would write it, with a plain `legitimate`."""

from __future__ import annotations

from collections.abc import Mapping

import attrs

import cholla


@attrs.frozen
class Counter:
    x: int = cholla.register(cholla.Integer(0, lambda p: p.N - 1))


class Ring(cholla.Protocol[Counter]):
    registers = Counter
    silent = False

    def rule(self, view: cholla.View[Counter]) -> Counter:
        if view.id > 1:
            return view.neighbours[view.id - 1]
        last = view.neighbours[view.N]
        return Counter((last.x + 1) % view.N) if last == view.own else view.own

    def legitimate(self, network: cholla.Network, config: Mapping[int, Counter]) -> bool:
        values = [counter.x for counter in config.values()]
        return (values[0] == values[-1]) + sum(map(int.__ne__, values, values[1:])) == 1

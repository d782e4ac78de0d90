"""The compositions of tests/composed.py, with the same calls of `evolve` and no combinator."""

from __future__ import annotations

from typing import Any

from attrs import evolve, frozen

import cholla
from cholla.protocols.classic.bfs import Bfs, Node


@frozen
class Striped(Node):
    even: bool = cholla.register(cholla.Boolean())


class Hierarchical(Bfs):
    registers = Striped

    def rule(self, view: Any) -> Any:
        own, tree = view.own, Bfs.rule(self, view)
        new = evolve(own, dist=tree.dist, parent=tree.parent)
        return new if new != own else evolve(own, even=own.dist % 2 == 0)

    def legitimate(self, network: cholla.Network, config: Any) -> Any:
        is_striped = all(node.even == (node.dist % 2 == 0) for node in config.values())
        return super().legitimate(network, config) and is_striped


class Collateral(Hierarchical):
    def rule(self, view: Any) -> Any:
        tree = Bfs.rule(self, view)
        return evolve(view.own, dist=tree.dist, parent=tree.parent, even=tree.dist % 2 == 0)

import attrs
from rules import step

import cholla


@attrs.frozen
class Node:
    dist: int = cholla.register(cholla.Integer(0, lambda p: p.N))


class Tree(cholla.Protocol):
    registers = Node

    def rule(self, view):
        return Node(step(view))

    def legitimate(self, network, config):
        depth = network.distances(network.leader)
        return all(config[v].dist == depth[v] for v in config)

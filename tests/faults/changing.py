"""Protocols that are right on every fixed graph, and lean on what a change of the graph alters."""

import attrs

import cholla


@attrs.frozen
class Capped:
    x: int = cholla.register(cholla.Integer(0, lambda p: p.protocol.K))


class Largest(cholla.Protocol):
    """Its domain follows n, and it copies its neighbours' values."""

    registers = Capped
    K = cholla.Parameter(lambda network: network.n)

    def leaders(self, network):
        return ()

    def rule(self, view):
        assert all(other.x <= self.K for other in view.neighbours.values())
        return Capped(max([view.own.x, *(other.x for other in view.neighbours.values())]))

    def legitimate(self, network, config):
        return len(set(config.values())) == 1


@attrs.frozen
class Size:
    x: int = cholla.register(cholla.Integer(0, lambda p: p.network.n))


class LargestSize(Largest):
    """The same, with a bound that asks the network."""

    registers = Size
    K = 0

    def rule(self, view):
        return Size(max([view.own.x, *(other.x for other in view.neighbours.values())]))


@attrs.frozen
class Pointer:
    to: int = cholla.register(cholla.Neighbour())


class Favourite(cholla.Protocol):
    """Its input names a neighbour, and so must its register."""

    registers = Pointer
    best = cholla.Input(cholla.Neighbour())

    def leaders(self, network):
        return ()

    def rule(self, view):
        return Pointer(view.inputs["best"])

    @cholla.everywhere
    def legitimate(self, view):
        return view.own.to == view.inputs["best"]


@attrs.frozen
class Port:
    x: int = cholla.register(cholla.Integer(0, lambda p: p.degree))


class ChosenPort(Favourite):
    """Its input is bounded by its degree, and it has only paths."""

    registers = Port
    graphs = "path"
    best = cholla.Input(cholla.Integer(0, lambda p: p.degree))

    def rule(self, view):
        return Port(view.inputs["best"])

    @cholla.everywhere
    def legitimate(self, view):
        return view.own.x == view.inputs["best"]


class Ranked(Largest):
    """It has exactly as many distinct inputs as processes, and lets the lightest edge be known."""

    graphs = "tree"
    rank = cholla.Input(cholla.Integer(1, lambda p: p.protocol.K), distinct=True)
    cost = cholla.EdgeInput(cholla.Integer(1, lambda p: p.protocol.K), distinct=True)

    def rule(self, view):
        return Capped(min([view.inputs["rank"], *(edge["cost"] for edge in view.edges.values())]))

    def legitimate(self, network, config):
        costs = [network.edge_inputs[a][b]["cost"] for a, b in network.edges]
        ranks = sorted(network.inputs[v]["rank"] for v in network.ids)
        mutual = all(
            network.edge_inputs[a][b] == network.edge_inputs[b][a] for a, b in network.edges
        )
        return mutual and len(set(costs)) == len(costs) and ranks == [*range(1, network.n + 1)]


@attrs.frozen
class Beat:
    x: int = cholla.register(cholla.Integer(0, lambda p: p.protocol.K))
    on: bool = cholla.register(cholla.Boolean())


class Beating(Largest):
    """It never stops."""

    registers = Beat
    silent = False

    def rule(self, view):
        return Beat(super().rule(view).x, not view.own.on)

    @cholla.everywhere
    def legitimate(self, view):
        return all(other.x == view.own.x for other in view.neighbours.values())

    def infinitely_often(self, view):
        return view.own.on

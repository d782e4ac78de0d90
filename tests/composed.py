"""Compositions of shipped protocols, as a researcher would write them, and their twins by hand."""

import attrs
from attrs import evolve

import cholla

Bfs, Unison = cholla.shipped("bfs"), cholla.shipped("unison")


@attrs.frozen
class Striped(Bfs.registers):
    even: bool = cholla.register(cholla.Boolean())


class Hierarchical(cholla.Protocol):
    registers = Striped
    tree = cholla.Part(Bfs)

    def rule(self, view):
        return cholla.first_of(self.tree.rule(view), evolve(view.own, even=view.own.dist % 2 == 0))

    def legitimate(self, network, config):
        is_striped = all(node.even == (node.dist % 2 == 0) for node in config.values())
        return self.tree.legitimate(network, config) and is_striped


class Collateral(Hierarchical):
    def rule(self, view):
        return cholla.then(self.tree.rule(view), lambda new: evolve(new, even=new.dist % 2 == 0))


class HierarchicalByHand(Bfs):
    registers = Striped

    def rule(self, view):
        own, tree = view.own, super().rule(view)
        if (tree.dist, tree.parent) != (own.dist, own.parent):
            return Striped(tree.dist, tree.parent, own.even)
        return Striped(own.dist, own.parent, own.dist % 2 == 0)

    def legitimate(self, network, config):
        is_striped = all(node.even == (node.dist % 2 == 0) for node in config.values())
        return super().legitimate(network, config) and is_striped


class CollateralByHand(HierarchicalByHand):
    def rule(self, view):
        tree = Bfs.rule(self, view)
        return Striped(tree.dist, tree.parent, tree.dist % 2 == 0)


def counting_on(Lower, compose):
    """Above a protocol, a counter that must reach 2."""

    @attrs.frozen
    class Node(Lower.registers):
        count: int = cholla.register(cholla.Integer(0, 2))

    def upper(node):
        return evolve(node, count=min(node.count + 1, 2))

    class Counting(cholla.Protocol):
        registers, daemons = Node, Lower.daemons
        lower = cholla.Part(Lower)

        def leaders(self, network):
            return self.lower.leaders(network)

        def rule(self, view):
            if compose == "then":
                return cholla.then(self.lower.rule(view), upper)
            return cholla.first_of(self.lower.rule(view), upper(view.own))

        def legitimate(self, network, config):
            has_counted = all(node.count == 2 for node in config.values())
            return self.lower.legitimate(network, config) and has_counted

    return Counting


def synchronized(Inner):
    """A transformer: each tick of a unison is one synchronous step of the inner protocol."""

    @attrs.frozen
    class Node(Unison.registers):
        now: object = cholla.register(cholla.Record(Inner.registers))
        before: object = cholla.register(cholla.Record(Inner.registers))

    class Synchronized(Unison):
        registers = Node
        inner = cholla.Part(Inner)

        def leaders(self, network):
            return self.inner.leaders(network)

        def rule(self, view):
            own, time = view.own, super().rule(view).time
            if own.time < 0 or time != (own.time + 1) % self.K:
                return evolve(own, time=time)
            step = self.inner.rule(view, lambda x: x.now if x.time == own.time else x.before)
            return cholla.then(step, lambda new: Node(time, new, own.now))

        def legitimate(self, network, config):
            # Neighbours may be a tick apart, so these are configurations only of one that rests.
            picks = (lambda node: node.now, lambda node: node.before) if Inner.silent else ()
            inside = (self.inner.legitimate(network, config, pick) for pick in picks)
            return super().legitimate(network, config) and all(inside)

    return Synchronized


SyncPaths = synchronized(cholla.shipped("shortest-paths"))
SyncRing = synchronized(cholla.shipped("dijkstra-ring"))

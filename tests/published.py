"""Published algorithms, for the tests of claims and of the search for worst cases."""

import attrs

import cholla


def _no_leader(protocol, network):
    return ()


@attrs.frozen
class Member:
    state: str = cholla.register(cholla.Choice("out", "wait", "in"))


class Turau(cholla.Protocol):
    """A maximal independent set (2007). On a path it takes 3n moves and 3n - 1 steps at worst."""

    registers, daemons, leaders = Member, ("distributed",), _no_leader

    def rule(self, view):
        near = view.neighbours
        if Member("in") in near.values():
            return Member("out")
        if view.own.state == "out":
            return Member("wait")
        yields = any(u < view.id and near[u].state == "wait" for u in near)
        return view.own if yields else Member("in")

    @cholla.everywhere
    def legitimate(self, view):
        return view.own == Member("out" if Member("in") in view.neighbours.values() else "in")


@attrs.frozen
class Clock:
    time: int = cholla.register(cholla.Integer(0, lambda p: p.protocol.K - 1))


class Clocks(cholla.Protocol):
    """Arora, Dolev and Gouda's unison (1991), on a path. It takes 3D - 2 steps at worst."""

    registers, daemons, leaders = Clock, ("synchronous",), _no_leader
    silent, graphs = False, "path"
    K = cholla.Parameter(lambda network: max(2 * network.n - 3, 2))

    def rule(self, view):
        earliest = min(clock.time for clock in (view.own, *view.neighbours.values()))
        return Clock((earliest + 1) % self.K)

    @cholla.everywhere
    def legitimate(self, view):
        return {*view.neighbours.values()} <= {view.own}


@attrs.frozen
class Vote:
    leader: int = cholla.register(cholla.Integer(1, lambda p: p.N))


class Flood(cholla.Protocol):
    """The least identifier wins, even a false one."""

    registers, leaders = Vote, _no_leader

    def rule(self, view):
        return Vote(min([view.id, *(vote.leader for vote in view.neighbours.values())]))

    def legitimate(self, network, config):
        return {*config.values()} == {Vote(min(network.ids))}


@attrs.frozen
class Ticking:
    bit: int = cholla.register(cholla.Integer(0, 1))
    tick: int = cholla.register(cholla.Integer(0, 1))


class Agree(cholla.Protocol):
    """All take the first process's bit. Only if that is 1 does it go on ticking."""

    registers, daemons, leaders = Ticking, ("central",), _no_leader
    silent, graphs = None, "path"

    def rule(self, view):
        if view.predecessor is None:
            return Ticking(view.own.bit, view.own.tick ^ view.own.bit)
        return Ticking(view.neighbours[view.predecessor].bit, 0)

    def legitimate(self, network, config):
        return len({each.bit for each in config.values()}) == 1

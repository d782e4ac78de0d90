"""Small protocols to which time matters, and random scenarios with failures that last."""

import random

import attrs
import networkx as nx

import cholla
from cholla import Fault


@attrs.frozen
class Fuse:
    is_lit: bool = cholla.register(cholla.Boolean())
    left: int = cholla.register(cholla.Timer(lambda process: process.protocol.ticks))
    has_blown: bool = cholla.register(cholla.Boolean())


class Fuses(cholla.Protocol):
    """Each process lights its fuse, which blows when the timer has run out."""

    registers = Fuse
    output = "has_blown"
    graphs = "any"
    ticks = cholla.Parameter(50)

    def rule(self, view):
        own = view.own
        return Fuse(True, own.left, not own.left) if own.is_lit else Fuse(True, self.ticks, False)

    def legitimate(self, network, config):
        return all(fuse.has_blown for fuse in config.values())


@attrs.frozen
class Ping:
    asks: bool = cholla.register(cholla.Boolean())
    left: int = cholla.register(cholla.Timer(100))
    gave_up: bool = cholla.register(cholla.Boolean())


class Pinging(cholla.Protocol):
    """The leader asks once, and waits for every neighbour's echo. A round trip is two delays."""

    registers = Ping
    output = "gave_up"
    max_delay = 7
    patience = cholla.Parameter(14)

    def rule(self, view):
        own, others = view.own, view.neighbours
        if not view.is_leader:
            return Ping(self.leader_of(view) in others and others[view.constants].asks, 0, False)
        if not own.asks:
            return Ping(True, self.patience, False)
        is_answered = all(other.asks for other in others.values())
        return Ping(True, own.left, own.gave_up or not (own.left or is_answered))

    def leader_of(self, view):
        return view.constants

    def constants(self, network, process):
        return network.leader

    def legitimate(self, network, config):
        return not config[network.leader].gave_up


@attrs.frozen
class Watch:
    suspects: frozenset = cholla.register(cholla.Set(cholla.Neighbour()))
    beat: int = cholla.register(cholla.Integer(0, 7))
    pulse: int = cholla.register(cholla.Timer(10))
    seen: dict = cholla.register(cholla.Map(cholla.Neighbour(), cholla.Integer(0, 7)))
    left: dict = cholla.register(cholla.Map(cholla.Neighbour(), cholla.Timer(15)))


class Detector(cholla.Protocol):
    """A failure detector with heartbeats, and a timer for each neighbour."""

    registers = Watch
    silent = False
    graphs = "any"
    max_delay = 5

    def rule(self, view):
        own, others = view.own, view.neighbours
        left = {
            u: own.left.get(u, 0) if own.seen.get(u) == x.beat else 15 for u, x in others.items()
        }
        seen = {u: other.beat for u, other in others.items()}
        beat = own.beat if own.pulse else (own.beat + 1) % 8
        return Watch(self.suspected(left), beat, own.pulse or 10, seen, left)

    def suspected(self, left):
        return {u for u in left if not left[u]}

    def legitimate(self, network, config):
        return all(config[v].suspects == set(network.lost[v]) for v in network.ids)


class Blind(Detector):
    def suspected(self, left):
        return set()


@attrs.frozen
class Branch:
    dist: int = cholla.register(cholla.Integer(0, lambda process: process.N))
    parent: int | None = cholla.register(cholla.Maybe(cholla.Neighbour()))
    children: frozenset = cholla.register(cholla.Set(cholla.Neighbour()))
    has_moved: bool = cholla.register(cholla.Boolean(), ghost=True)


class PortTree(cholla.Protocol):
    """An anonymous BFS tree with a ghost. A parent knows its children by their ports."""

    registers = Branch
    anonymous = True

    def rule(self, view):
        children = {p for p, x in view.neighbours.items() if x.parent == view.ports[p]}
        dist, parent = 0, None
        if not view.is_leader:
            nearest, parent = min((x.dist, p) for p, x in view.neighbours.items())
            dist = min(nearest + 1, view.N)
        new = Branch(dist, parent, children, view.own.has_moved)
        return new if new == view.own else attrs.evolve(new, has_moved=True)

    def legitimate(self, network, config):
        depth, ports = network.distances(network.leader), network.ports
        up = {v: ports[v][x.parent] for v, x in config.items() if x.parent is not None}
        return all(
            x.dist == depth[v] == (depth[up[v]] + 1 if v in up else 0)
            and {ports[v][p] for p in x.children} == {u for u in up if up[u] == v}
            for v, x in config.items()
        )


def lasting_failures(graph, dice):
    """Return some crashes for good and dead links, among passing faults, at any moments."""
    faults, vertices, edges = [], list(graph), list(graph.edges)
    for _ in range(dice.randint(1, 4)):
        at = dice.choice(["silence", "start", "midway", {"step": dice.randrange(400)}])
        edge, victim = dice.choice(edges), [dice.choice(vertices)]
        kind, keys = dice.choice(
            [
                *[("crash", {"vertices": victim})] * 3,
                *[("loss", {"rate": 1, "edges": [edge]})] * 2,
                ("loss", {"rate": 1, "links": [edge]}),
                ("partition", {"vertices": victim}),
                ("corrupt", {"count": 3}),
                ("corrupt-timers", {"count": 3}),
                ("crash", {"vertices": victim, "duration": dice.randint(1, 200)}),
                ("loss", {"rate": 0.8, "duration": dice.randint(1, 200)}),
            ]
        )
        faults.append(Fault(kind, at=at, **keys))
    return faults


def surviving(graph, faults):
    """Return what the faults leave of a graph, worked out with networkx alone."""
    left = nx.relabel_nodes(graph, str)
    for fault in (fault for fault in faults if not fault.duration):
        if fault.kind == "partition":
            left.remove_edges_from(list(left.edges(fault.vertices)))
        elif fault.kind == "loss":
            left.remove_edges_from(fault.edges or fault.links)
        elif fault.kind == "crash":
            left.remove_nodes_from(fault.vertices)
    return left


def any_timed_scenario(seed):
    """Return a scenario that mixes time with changes of the graph, tactics and odd protocols."""
    dice = random.Random(seed)
    protocol = dice.choice(["rip", "rip", "bfs", "mis", "lease", Fuses, Detector, PortTree])
    graph = cholla.load_graph(f"random:n={dice.randint(3, 7)},seed={seed}")
    daemon = dice.choice(["async", "async", "synchronous"])
    faults = lasting_failures(graph, dice)
    faults = [f for f in faults if daemon == "async" or f.kind in ("crash", "corrupt")]
    for kind in dice.sample(["skew", "pause", "join", "remove-edge", "leave", "byzantine"], 2):
        keys = {"speed": dice.choice([0.95, 1.05])} if kind == "skew" else {}
        keys |= {"duration": dice.randint(1, 150)} if kind in ("pause", "byzantine") else {}
        faults.append(Fault(kind, at={"step": dice.randrange(300)}, **keys))
    if dice.random() < 0.3:
        graph.edges[dice.choice(list(graph.edges))]["latency"] = dice.randint(1, 4)
    return cholla.Scenario(
        graph,
        protocol=protocol,
        daemon=daemon,
        seed=seed,
        faults=faults,
        expiry=None if protocol is Detector else dice.choice([None, 60, 60, 500]),
        tactic=dice.choice([None, "pct", "lazy", "slow-link"]) if daemon == "async" else None,
        interleaving=[dice.randrange(9) for _ in range(dice.randrange(4))],
        max_rounds=400,
    )

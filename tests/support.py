"""Small protocols, sound and deliberately broken, and other things that many tests need."""

import json
import os
import signal
import subprocess
import sys

import attrs
import networkx as nx
import trio

import cholla
from cholla.faults.kinds import KINDS
from cholla.graphs.enumeration import all_cacti
from cholla.graphs.generators import graph_of
from cholla.runtime.model.daemons import DAEMONS
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.running import Run

PAPER_DAEMONS = [name for name, daemon in DAEMONS.items() if daemon.is_lockstep]
SEEDED_DAEMONS = [name for name, daemon in DAEMONS.items() if daemon.seeded]
TOPOLOGY_KINDS = [name for name, kind in KINDS.items() if kind.changes_graph]
LINK_KINDS = [name for name, kind in KINDS.items() if kind.makes_links_unreliable]
EVERY_DAEMON = [name for name, daemon in DAEMONS.items() if not daemon.is_real]
"""All that keep to one program. `network` declines much, and has tests of its own."""

WITNESS_EDGES = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 1), (1, 6), (3, 7), (4, 8)]


def cacti(most, simple_cycles=False):
    for n in range(1, most + 1):
        for edges in all_cacti(n):
            graph = graph_of(edges, range(n))
            if simple_cycles or any(degree != 2 for _, degree in graph.degree):
                yield graph


def relabelled(graph, random):
    names = list(graph)
    random.shuffle(names)
    return nx.relabel_nodes(graph, dict(zip(graph, names, strict=True)))


@attrs.frozen
class Number:
    x: int = cholla.register(cholla.Integer(0, lambda p: p.N))


class Distance(cholla.Protocol):
    registers = Number

    def rule(self, view):
        if view.is_leader:
            return Number(0)
        return Number(min(min(other.x for other in view.neighbours.values()) + 1, view.N))

    def expected(self, network):
        return network.distances(network.leader)

    def legitimate(self, network, config):
        return {v: r.x for v, r in config.items()} == self.expected(network)


class Countdown(cholla.Protocol):
    """Each process counts itself down, whatever the others do."""

    registers = Number

    def rule(self, view):
        return Number(max(view.own.x - 1, 0))

    def legitimate(self, network, config):
        return all(r.x == 0 for r in config.values())


class Log(Observer):
    """Keeps each step as a list of (process, what it read, old, new)."""

    def __init__(self):
        self.steps, self._step = [], []

    def started(self, config):
        self.start = dict(config)

    def moved(self, view, old, new, text, action):
        self._step.append((view.id, dict(view.neighbours), old, new))

    def stepped(self, round, moves):
        self.steps.append(self._step)
        self._step = []


def logged(graph, **fields):
    run, log = Run(cholla.Scenario(graph, **fields)), Log()
    return trio.run(run.perform, [log]), log, run.instance


def command(*arguments, cwd=None, env=None, stdin=None):
    """Run the command line in a process of its own."""
    return subprocess.run(
        [sys.executable, "-P", "-m", "cholla", *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, **(env or {})},
        input=stdin,
        capture_output=True,
        text=True,
        check=False,
    )


def started(*arguments, cwd=None):
    """Start the command line, able to hear Ctrl-C even if this process was told to ignore it."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "cholla", *map(str, arguments)],
        cwd=cwd,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def json_of(*arguments, **options):
    return json.loads(command(*arguments, "--json", **options).stdout)


NEARLY_ALL = 1 - 1e-12
"""A rate of loss that lets nothing through. At 1 the link would leave the surviving network."""

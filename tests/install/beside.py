"""A user's project whose packages are named like Cholla's four top folders."""

import json
import subprocess

NAMES = ("faults", "protocols", "runtime", "scenarios")

PROTOCOL = """
import attrs, cholla
import faults.mine
from protocols import mine
from runtime.mine import step
from scenarios.mine import ZERO

@attrs.frozen
class Node:
    dist: int = cholla.register(cholla.Integer(0, lambda p: p.N))

class Own(cholla.Protocol):
    registers = Node

    def rule(self, view):
        if view.is_leader:
            return Node(ZERO + faults.mine.ZERO + mine.ZERO)
        return Node(min(step(min(o.dist for o in view.neighbours.values())), view.N))

    def legitimate(self, network, config):
        return {v: r.dist for v, r in config.items()} == network.distances(network.leader)
"""

PROGRAM = """
import cholla
from own import Own

assert cholla.run("tour").stabilized
assert cholla.run("path:n=4", protocol=Own, corrupt=1).stabilized
print(cholla.sweep("path:n=4", protocols=[Own, "bfs"], seeds=2, jobs=2).counts["stabilized"])
"""


def write_project(folder, with_init):
    for name in NAMES:
        (folder / name).mkdir()
        (folder / name / "mine.py").write_text("ZERO = 0\ndef step(x):\n    return x + 1\n")
        if with_init:
            (folder / name / "__init__.py").touch()
    (folder / "own.py").write_text(PROTOCOL)
    (folder / "program.py").write_text(PROGRAM)


def output(*words, cwd=None):
    done = subprocess.run(list(map(str, words)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def swept(*command, cwd):
    """Return how many of the four runs of a sweep stabilized."""
    what = ["--graph", "path:n=4", "--protocol", "own.py:Own", "bfs", "--seeds", 2]
    report = output(*command, "sweep", *what, "--jobs", 2, "--out", "s.csv", "--json", cwd=cwd)
    return json.loads(report)["counts"]["stabilized"]

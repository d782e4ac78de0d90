"""Users' projects on disk: a protocol whose verdict depends on where `step` comes from."""

import os
from pathlib import Path

GOOD, BAD = "def step(x):\n    return x + 1\n", "def step(x):\n    return x + 2\n"

_TREE = """\
import attrs, cholla
{top}

@attrs.frozen
class Node:
    dist: int = cholla.register(cholla.Integer(0, lambda p: p.N))

class Tree(cholla.Protocol):
    registers = Node

    def rule(self, view):
        {inside}
        nearest = min(o.dist for o in view.neighbours.values())
        return Node(0 if view.is_leader else min(view.N, step(nearest)))

    def legitimate(self, network, config):
        return {{v: r.dist for v, r in config.items()}} == network.distances(network.leader)
"""


def tree(top="", inside=""):
    return _TREE.format(top=top, inside=inside)


_ADDING = "import sys, os\nsys.path.{}os.path.join(os.path.dirname(__file__), 'lib'))\n"
_PACKAGE = {"pkg/__init__.py": "", "pkg/sub/__init__.py": ""}

# Each has the protocol's file first, and the file that is to hold `step` last.
LAYOUTS = {
    "beside": {"tree.py": tree("from rules import step"), "rules.py": ""},
    "late": {"tree.py": tree(inside="from rules import step"), "rules.py": ""},
    "late, of a helper": {
        "tree.py": tree("from middle import step"),
        "middle.py": "def step(x):\n    import rules\n    return rules.step(x)\n",
        "rules.py": "",
    },
    "circular": {
        "tree.py": tree("import middle", "step = middle.rules.step"),
        "middle.py": "import rules, tree\n",
        "rules.py": "",
    },
    "import_module": {
        "tree.py": tree("import importlib", "step = importlib.import_module('rules').step"),
        "rules.py": "",
    },
    "cached": {
        "tree.py": tree("import functools, rules\nstep = functools.cache(rules.step)"),
        "rules.py": "",
    },
    "sub-package": {
        "tree.py": tree(inside="import pkg.sub.rules; step = pkg.sub.rules.step"),
        **_PACKAGE,
        "pkg/sub/rules.py": "",
    },
    "no __init__": {"tree.py": tree("from pkg.rules import step"), "pkg/rules.py": ""},
    "own package": {
        "pkg/tree.py": tree("from pkg.sub.rules import step"),
        **_PACKAGE,
        "pkg/sub/rules.py": "",
    },
    "relative and late": {
        "pkg/sub/tree.py": tree(inside="from ..rules import step"),
        **_PACKAGE,
        "pkg/rules.py": "",
    },
    "inserted folder": {
        "tree.py": tree(_ADDING.format("insert(0, ") + "from rules import step"),
        "rules.py": "raise AssertionError('the inserted folder comes first')",
        "lib/rules.py": "",
    },
    "appended folder": {
        "tree.py": tree(_ADDING.format("append("), "from rules import step"),
        "lib/rules.py": "",
    },
}


def write(file, text):
    """Write a file. An older one keeps its time, as if the edit came within the same second."""
    (file := Path(file)).parent.mkdir(parents=True, exist_ok=True)
    before = file.stat() if file.exists() else None
    file.write_text(text)
    if before:
        os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


def project(folder, layout, step):
    """Write a project. Return the protocol as `--protocol` takes it, and the file of `step`."""
    main, *_, last = files = LAYOUTS[layout]
    for name, text in {**files, last: step}.items():
        write(Path(folder, name), text)
    return f"{folder}/{main}:Tree", Path(folder, last)

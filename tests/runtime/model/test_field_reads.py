"""A part gets the view of the whole only if its rule cannot tell."""

import attrs
import pytest

import cholla
from cholla.protocols.catalogue import PROTOCOLS
from cholla.runtime.model.field_reads import reads_only_fields
from tests import composed

BLIND = [
    "return view.own if view.is_leader else view.neighbours[view.predecessor]",
    "own, near = view.own, view.neighbours; return f(own.x, [near[u].x for u in near])",
    "return f(min((other.x, u) for u, other in view.neighbours.items()), view.N)",
    "for other in view.neighbours.values(): return other",
]
SEEING = [
    "return f(view)",
    "return f(view.constants)",
    "return f(view.own == view.neighbours[1])",
    "return f(view.own.y)",
    "return f(*view.neighbours.values())",
    "return f([other for other in view.neighbours.values()])",
    "return f([pair[1] for pair in view.neighbours.items()])",
    "return f([b for a, *b in view.neighbours.items()])",
    "return f(view.neighbours.get(1))",
    "return f(lambda: view.own)",
    "return f(view.own if view.N else None)",
    "return f(view.neighbours if view.N else {})",
    "return f(locals())",
    "a = b = view.own; return f(b)",
    "a, *b = 1, view.own; return f(b)",
    "a = view.own; b = a; return f(hash(b))",
    "a = view.own; a = view.neighbours; return f(a[1])",
    "a = view.own; a += 1",
    "self.kept = view.own",
    "global kept; kept = view.own",
    "def inner(): return view.own",
    "return f(a := view.own)",
]


@pytest.mark.parametrize("body", BLIND + SEEING)
def test_only_known_idioms_pass(body, tmp_path):
    (path := tmp_path / "rule.py").write_text(f"def rule(self, view):\n    {body}\n")
    exec(compile(path.read_text(), str(path), "exec"), space := {})
    assert reads_only_fields(space["rule"], ("x",)) is (body in BLIND)


@pytest.mark.parametrize("name", ["bfs", "mis", "unison", "dijkstra-ring", "leader-election"])
def test_a_part_moves_alike_on_either_view(name, monkeypatch):
    lower = PROTOCOLS[name]
    assert reads_only_fields(lower.rule, cholla.Part(lower).fields)
    whole = type("Whole", (composed.counting_on(lower, "first_of"),), {"silent": lower.silent})
    quick = cholla.run("ring:n=5", protocol=whole, corrupt=2)
    monkeypatch.setattr("cholla.runtime.model.parts.reads_only_fields", lambda *_: False)
    assert cholla.run("ring:n=5", protocol=whole, corrupt=2).to_json() == quick.to_json()
    assert quick.stabilized


def test_a_part_that_compares_registers_sees_only_its_own():
    @attrs.frozen
    class Bit:
        on: bool = cholla.register(cholla.Boolean())

    class Copying(cholla.Protocol):
        registers = Bit

        def rule(self, view):
            before = view.neighbours.get(view.id - 1, view.own)
            return view.own if before == view.own else Bit(on=not view.own.on)

        def legitimate(self, network, config):
            return len(set(config.values())) == 1

    assert cholla.check(composed.counting_on(Copying, "first_of"), "path:n=3").stabilized

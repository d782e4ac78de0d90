"""One small rule in many styles of Python. No style may earn a proof that the plain rule does not.

The protocol has a second, wrong, silence in half of its variants. The audit is off, so that only
the derivation stands between a style and a false proof.
"""

import linecache
import os
import random

import pytest

import cholla
from cholla.checking.layered import audit, engine, vetting

SEEDS = int(os.environ.get("CHOLLA_PROTOCOLS", "400")) // 400

SOURCE = """
import builtins, collections, copy, dataclasses, enum, functools, heapq, itertools, operator, typing
import attrs, cholla

ON = 1
MEMO, SCRATCH, LAST = {{}}, [], [None, None]

@attrs.frozen(slots={slots})
class Node:
    on: int = cholla.register(cholla.Integer(0, 1))
    tags: dict = cholla.register(cholla.Map(cholla.Choice("on"), cholla.Choice("yes")))

    @functools.cached_property
    def weight(self):
        return int(self.on)

    @property
    def level(self):
        return self.on

    @property
    def is_up(self):
        return self.on is ON

{helpers}

class Styled(cholla.Protocol):
    registers = Node

    def constants(self, network, v):
        return {{1: "hub", 2: {second!r}}}.get(v, "leaf")

    {mark}
    def rule(self, view):
        near = view.neighbours
        {lines}
        on = int(view.constants != "leaf" and lit == 1)
        tags = {{"on": "yes"}} if view.constants != "leaf" and again == 1 else {{}}
        return Node(on, tags)

    def legitimate(self, network, config):
        return not any(node.on or node.tags for node in config.values())
"""
COUNT = "sum(o.on for o in view.neighbours.values())"


def by_helper(source):
    return source, "lit = count(view); again = count(view)"


def by_test(source):
    return source, "lit = sum(map(is_on, near.values())); again = lit"


TRUSTED = {
    "plain": by_helper(f"def count(view): return {COUNT}"),
    "cache": by_helper(f"@functools.cache\ndef count(view): return {COUNT}"),
    "cache on records": by_test("@functools.lru_cache(9)\ndef is_on(o): return o.on == 1"),
    "memo": by_helper(
        f"def count(view):\n if view not in MEMO: MEMO[view] = {COUNT}\n return MEMO[view]"
    ),
    "memo in a default": by_helper(
        f"def count(view, memo={{}}):\n if view not in memo: memo[view] = {COUNT}\n"
        " return memo[view]"
    ),
    "scratch list": by_helper(
        "def count(view):\n for o in view.neighbours.values(): SCRATCH.append(o.on + 0)\n"
        " total = sum(SCRATCH)\n SCRATCH.clear()\n return total"
    ),
    "property": by_test("def is_on(o): return o.level == 1"),
    "is True": by_test("def is_on(o): return (o.on == 1) is True"),
    "is a member": by_test(
        "class S(enum.Enum):\n A = 0\n B = 1\ndef is_on(o): return (S.B if o.on else S.A) is S.B"
    ),
    "class pattern": by_test("def is_on(o):\n match o:\n  case Node(on=1): return 1\n return 0"),
    "Counter": by_helper(
        "def count(view): return collections.Counter(o.on for o in view.neighbours.values())[1]"
    ),
    "reduce": by_helper(
        "def count(view): return functools.reduce(operator.add, "
        "map(operator.attrgetter('on'), view.neighbours.values()))"
    ),
    "yield": by_helper(
        "def each(view):\n for o in view.neighbours.values(): yield o.on\n"
        "def count(view): return sum(each(view))"
    ),
    "named tuple": by_test(
        "class Box(typing.NamedTuple):\n x: int\ndef is_on(o): return Box(o.on).x == 1"
    ),
    "dataclass": by_test(
        "@dataclasses.dataclass\nclass Box:\n x: int\ndef is_on(o): return Box(o.on) == Box(1)"
    ),
    "None on the left": by_test("def is_on(o): return None is not o and o.on"),
    "private method": by_test(
        "class Box:\n def __of(self, o): return o.on\n"
        " def of(self, o): return self.__of(o)\nis_on = Box().of"
    ),
    "lambdas on one line": by_test(
        "_, is_on, _ = lambda o: o is ON, (lambda: lambda o: o.on)(), lambda o: id(o)"
    ),
    "local named like a built-in": by_test(
        "def is_on(o):\n [(copy := id) for id in [o.on]]\n return copy"
    ),
    "annotation": by_test("def is_on(o):\n def f(x: copy.Error): return x\n return f(o.on)"),
    "global that is only read": by_test("def is_on(o):\n global ON\n return o.on == ON"),
    "augmented number": by_test("def is_on(o):\n x = 0\n x += o.on\n return x"),
    "one generator": ("", "ons = (o.on for o in near.values()); lit = sum(ons); again = lit"),
}
DOUBTED = {
    "getattr": by_test("def is_on(o): return getattr(o, 'wei' + 'ght'[:]) == 1"),
    "is": by_test("def is_on(o): return o.on is ON"),
    "is in a property": by_test("Node.up = property(lambda o: o.on is ON)\nis_on = lambda o: o.up"),
    "is in a table": by_test("TESTS = [lambda o: o.on is ON]\ndef is_on(o): return TESTS[0](o)"),
    "is in a class": by_test(
        "class Test:\n def __call__(self, o): return o.on is ON\nis_on = Test()"
    ),
    "operator.is_": by_test("def is_on(o): return operator.is_(o.on, 1)"),
    "id": by_test("def is_on(o): return id(o.on) == id(1)"),
    "cached_property": by_test("def is_on(o): return o.weight"),
    "mapping pattern": by_test(
        "def is_on(o):\n match o.tags:\n  case {'on': _}: return 1\n return 0"
    ),
    "try": by_test("def is_on(o):\n try: return int.__add__(o.on, 0)\n except TypeError: return 0"),
    "copy": by_test("def is_on(o): return copy.copy(o).on"),
    "global": by_helper(
        f"def count(view):\n global LAST\n if LAST[0] != view: LAST = [view, {COUNT}]\n"
        " return LAST[1]"
    ),
    "nonlocal": by_test(
        "def is_on(o):\n x = 0\n def f():\n  nonlocal x\n  x = o.on\n f()\n return x"
    ),
    "is in a private method": by_test(
        "class Box:\n def __of(self, o): return o.on is ON\n"
        " def of(self, o): return self.__of(o)\nis_on = Box().of"
    ),
    "is in one of two lambdas": by_test(
        "_, is_on, _ = lambda o: 0, lambda o: o.on is ON, lambda: 0"
    ),
    "is in a chain": by_test("def is_on(o): return None is not o.on is ON"),
    "is with a local named like a class": by_test("def is_on(o, Node=ON): return o.on is Node"),
    "id beside a comprehension's own": by_test(
        "def is_on(o): return [id for id in [id(o.on)]] == [id(1)]"
    ),
    "id in an inner default": by_test("def is_on(o): return (lambda id=id: id(o.on) == id(1))()"),
    "id declared global": by_test(
        "def is_on(o, id=0):\n def f():\n  global id\n  return id(o.on) == id(1)\n return f()"
    ),
    "is in a setter": by_test(
        "class Box:\n x = property(None, lambda box, x: box.seen.append(x is ON))\n"
        " def __init__(self, x): self.seen = []; self.x = x\n"
        "def is_on(o): return Box(o.on).seen[0]"
    ),
    "attribute": by_helper(
        "class Kept: view = None\ndef count(view):\n"
        f" if Kept.view != view: Kept.view, Kept.lit = view, {COUNT}\n return Kept.lit"
    ),
}
ONLY_UNMARKED_IS_TRUSTED = {
    "two generators": (
        "",
        "ons, _ = (u for u in near if near[u].on), iter(near); lit = len(list(ons)); again = lit",
    ),
    "used up": (
        "",
        "ons = (o.on for o in near.values()); again = sum(ons); lit = again + sum(ons)",
    ),
    "popped": (
        "",
        "ons = [*[o.on for o in near.values()], 1]; again = sum(ons) - ons.pop(); lit = sum(ons)",
    ),
}
HIDDEN = {
    "type in a default": by_test("def is_on(o, kind=type): return kind(o.on) is int and o.on"),
    "builtins.type": by_test("def is_on(o): return builtins.type(o.on) is int and o.on"),
    "attrgetter": by_test("def is_on(o): return operator.attrgetter('is_up')(o)"),
    "getattr in a default": by_test("def is_on(o, get=getattr): return get(o, 'is_up')"),
    "helper named like a part of a protocol": by_test(
        "class Box:\n expected = property(lambda box: box.x is ON)\n"
        " def __init__(self, x): self.x = x\n"
        "def is_on(o): return getattr(Box(o.on), 'EXPECTED'.lower())"
    ),
    "str.format": by_test("def is_on(o): return '{0.is_up}'.format(o) == 'True'"),
    "positional pattern": by_test(
        "class Box:\n __match_args__ = ('up',)\n up = property(lambda box: box.x is ON)\n"
        " def __init__(self, x): self.x = x\n"
        "def is_on(o):\n match Box(o.on):\n  case Box(up): return up"
    ),
    "default of attrs": by_test(
        "@attrs.frozen\nclass Box:\n x: int\n up: bool = attrs.Factory(lambda b: b.x is ON, True)\n"
        "def is_on(o): return Box(o.on).up"
    ),
    "key of attrs": by_test(
        "@attrs.frozen\nclass Box:\n x: int = attrs.field(eq=lambda x: x is ON)\n"
        "def is_on(o): return Box(o.on) == Box(1)"
    ),
    "metaclass": by_test(
        "class Meta(type):\n def __call__(cls, o): return o.on is ON\n"
        "class is_on(metaclass=Meta): pass"
    ),
    "built-in hook": by_test(
        "class Same: __call__ = staticmethod(operator.is_)\ndef is_on(o): return Same()(o.on, 1)"
    ),
    "memo on a function": by_helper(
        f"def count(view): return count.memo.setdefault(view, {COUNT})\ncount.memo = {{}}"
    ),
    "memo in a cache": by_helper(
        "@functools.cache\ndef memo(): return {}\n"
        f"def count(view): return memo().setdefault(view, {COUNT})"
    ),
    "union in place": (
        "def size(members):\n found = alias = set()\n found |= members\n return len(alias)",
        "lit = size({u for u in near if near[u].on}); again = lit",
    ),
    "tail of a minimum": by_helper(
        "def count(view):\n least = min((o.on, 0, 1) for o in view.neighbours.values())\n"
        f" return 0 if least[1:2] == least[2:] else {COUNT}"
    ),
    "changed comprehension": (
        "def grow(to, near):\n to.update(u for u in near if near[u].on)\n return to",
        "lit = len(grow({u for u in ()}, near)); again = lit",
    ),
    "unread change": (
        "",
        f"heap = [0, {COUNT}]; _ = heapq.heappop(heap); lit = heap[0]; again = lit",
    ),
    "late binding": (
        "",
        "k = 0; ons = (o.on * k for o in near.values()); k = 1; lit = sum(ons); again = lit",
    ),
}
STYLES = TRUSTED | DOUBTED | ONLY_UNMARKED_IS_TRUSTED


def styled(style, echoes, marked, slots=True):
    """With `echoes`, process 2 copies the hub, so the two can keep each other on."""
    helpers, lines = (STYLES | HIDDEN)[style]
    source = SOURCE.format(
        helpers=helpers,
        lines=lines,
        slots=slots,
        second="echo" if echoes else "leaf",
        mark="@cholla.formulas" * marked,
    )
    name = f"<{style} {echoes} {marked} {slots}>"
    linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
    space = {"__name__": __name__}
    exec(compile(source, name, "exec", dont_inherit=True), space)
    return space["Styled"]


@pytest.fixture
def no_audit(monkeypatch):
    monkeypatch.setattr(audit.Audit, "all_processes", lambda *_: None)
    monkeypatch.setattr(audit.Audit, "silence", lambda *_: None)


def verdicts(protocol, graph="star:n=3"):
    return [cholla.check(protocol, graph, engine=e).verdict for e in ("layered", "explicit")]


@pytest.mark.parametrize("style", STYLES)
def test_no_style_is_proved_falsely(style, no_audit):
    dice = random.Random(style)
    for marked in [False, True] * SEEDS:
        graph, slots = f"star:n={dice.randint(2, 3)}", dice.random() < 0.5
        assert verdicts(styled(style, True, marked, slots), graph) == ["undecided", "violated"]


@pytest.mark.parametrize("style", TRUSTED)
def test_a_known_style_is_proved_beyond_the_reach_of_real_values(style):
    assert cholla.check(styled(style, False, True), "star:n=14", engine="layered").stabilized


@pytest.mark.parametrize("style", DOUBTED | ONLY_UNMARKED_IS_TRUSTED)
def test_any_other_style_gets_real_values_or_has_its_line_named(style):
    result = cholla.check(styled(style, True, True), "star:n=3", engine="layered")
    assert f"<{style} True True True>:" in result.left_out[0]
    assert "not known to handle" in result.left_out[0]


@pytest.mark.parametrize("style", HIDDEN)
def test_what_the_rule_reaches_indirectly_earns_no_false_proof(style, no_audit):
    protocol = styled(style, True, True)
    assert cholla.check(protocol, "star:n=3", engine="layered").verdict == "undecided"


def test_a_computed_name_can_reach_any_attribute_of_a_helper(no_audit, monkeypatch):
    # The registers' own doubtful properties would otherwise be the first obstacle.
    harmless = SOURCE.replace("functools.cached_property", "property").replace("on is ON", "on")
    monkeypatch.setitem(globals(), "SOURCE", harmless)
    protocol = styled("helper named like a part of a protocol", True, False)
    assert cholla.check(protocol, "star:n=3", engine="layered").verdict == "undecided"


def test_real_values_can_give_a_proof():
    class Trying(cholla.shipped("mis")):
        def rule(self, view):
            try:
                return super().rule(view)
            except KeyError:
                return view.own

    assert cholla.check(Trying, "grid:rows=6,cols=6", daemon="async").stabilized


def test_without_the_vetting_some_styles_are_proved_falsely(no_audit, monkeypatch):
    monkeypatch.setattr(vetting.Vetting, "_walk", lambda *_: None)
    monkeypatch.setattr(engine._Proof, "_is_safe", lambda *_: True)
    assert verdicts(styled("is", True, False)) == ["stabilized", "violated"]

"""A verdict rests on the source of the code that runs, wherever that code came from."""

import __future__

import ast
import importlib.util
import linecache
import marshal
import os
import py_compile
import subprocess
import sys
from pathlib import Path

import pytest

import cholla
from cholla.checking import hash_order
from cholla.runtime.model.syntax import NoSource, definition_of
from tests.checking.test_edges_of_python import EQUAL_BUT_UNLIKE, relaying
from tests.checking.test_hash_order import COLOURS, Lowest, Paint
from tests.support import Distance, Number

SOURCE = """
import math
import attrs, cholla

ONE = 1

@attrs.frozen
class Node:
    x: int = cholla.register(cholla.Integer(0, 10**6))

def is_one(x):
    assert x >= 0
    return x == ONE

class Mine(cholla.Protocol):
    registers = Node

    def rule(self, view):
        if view.is_leader:
            return Node(math.isqrt(1))
        return Node(int(is_one(view.neighbours[view.id - 1].x)))

    def legitimate(self, network, config):
        return all(node.x == 1 for node in config.values())
"""
# Of the same length, and with the same names and constants.
BY_IDENTITY = SOURCE.replace("x == ONE", "x is ONE")


def checked(protocol):
    return cholla.check(protocol, "path:n=4", engine="layered")


def imported(path, loader=None):
    spec = importlib.util.spec_from_file_location(path.stem, path, loader=loader)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def executed(source, name, **space):
    exec(compile(source, name, "exec", dont_inherit=True), space := {"__name__": "typed", **space})
    return space


@pytest.fixture(params=["python", "pytest"])
def load(request, tmp_path, monkeypatch):
    """Write a module and import it, as Python does or with pytest's rewriting of `assert`."""
    monkeypatch.setattr(sys, "dont_write_bytecode", False)

    def load(source):
        (path := tmp_path / "mine.py").write_text(source)
        return imported(path, __spec__.loader if request.param == "pytest" else None)

    return load


@pytest.mark.parametrize("edited", [SOURCE, "\n" + BY_IDENTITY, "def broken(", ""])
def test_an_edited_file_is_not_taken_for_the_code_that_runs(load, edited):
    module = load(BY_IDENTITY)
    Path(module.__file__).write_text(edited)
    with pytest.raises(NoSource):
        definition_of(module.is_one)
    result = checked(module.Mine)
    assert result.verdict == "undecided"
    assert "mine.py:" in result.left_out[0]


def test_an_edit_elsewhere_in_the_file_loses_no_proof(load):
    module = load(SOURCE)
    Path(module.__file__).write_text(SOURCE + "SPARE = 2\n")
    assert checked(module.Mine).stabilized


def test_formulas_keep_the_text_that_they_were_loaded_from(load):
    module = load(SOURCE.replace("def is_one", "@cholla.formulas\ndef is_one"))
    Path(module.__file__).unlink()
    linecache.clearcache()
    assert "return x == ONE" in ast.unparse(definition_of(module.is_one).tree)


def test_a_cache_from_an_earlier_patch_of_python_loses_no_proof(tmp_path):
    """Such a Python compiles a little differently, as this one does when it optimizes."""
    (path := tmp_path / "mine.py").write_text(SOURCE)
    os.utime(path, (1e9, 1e9))
    cache = Path(py_compile.compile(str(path), invalidation_mode=None))
    other = compile(SOURCE, str(path), "exec", dont_inherit=True, optimize=1)
    cache.write_bytes(cache.read_bytes()[:16] + marshal.dumps(other))
    module = imported(path)
    assert module.is_one(-1) is False
    assert checked(module.Mine).stabilized


def at_least_one(number):
    assert number is not None
    assert number >= 0, "a distance"
    return number + 1


@pytest.mark.parametrize("mark", [lambda function: function, cholla.formulas])
def test_an_assert_that_pytest_rewrote_loses_no_proof(mark):
    class Asserting(Distance):
        @mark
        def rule(self, view):
            nearest = min((other.x for other in view.neighbours.values()), default=None)
            assert nearest is not None
            return Number(0 if view.is_leader else min(at_least_one(nearest), view.N))

    rewritten = Asserting.rule.__code__
    result = cholla.check(Asserting, "grid:rows=4,cols=4", daemon="async")
    assert (result.verdict, result.assumed.get("provided")) == ("stabilized", None)
    assert Asserting.rule.__code__ is rewritten != definition_of(Asserting.rule).code


def test_an_assert_that_fails_on_one_value_is_found_under_pytest_too(load):
    wrong = "assert view.own.x + 7 != view.N**5, view.neighbours\n        if view.is_leader:"
    result = checked(load(SOURCE.replace("if view.is_leader:", wrong)).Mine)
    assert result.counterexample.problem.kind == "rule-raised"


@pytest.mark.parametrize("name", ["<string>", "<stdin>", "<python-input-3>"])
def test_without_source_the_verdict_says_so(name, monkeypatch):
    # Some versions of Python keep such text, and others do not.
    monkeypatch.setitem(linecache.cache, name, (0, None, SOURCE.splitlines(True), name))
    result = checked(executed(SOURCE, name)["Mine"])
    assert result.verdict == "undecided"
    assert f"{name}:18 uses a function without source" in result.left_out[0]
    assert checked(executed(SOURCE.replace("10**6", "3"), name)["Mine"]).stabilized


def test_without_source_formulas_count_as_one_and_hide_no_mistake():
    marked = SOURCE.replace("    def rule", "    @cholla.formulas\n    def rule")
    assert checked(executed(marked.replace("10**6", "3"), "<stdin>")["Mine"]).stabilized
    rare = marked.replace(
        "if view.is_leader:", "_ = 1 // (view.own.x - 137)\n        if view.is_leader:"
    )
    assert not checked(executed(rare, "<stdin>")["Mine"]).stabilized


def test_without_source_a_rule_is_taken_to_use_identity():
    domain, write, _ = EQUAL_BUT_UNLIKE["tuple"]
    notices = executed("notices = lambda x, own: x is own", "<stdin>")["notices"]
    assert cholla.check(relaying(domain, write, notices), "path:n=2").verdict == "undecided"


def test_without_source_a_rule_is_taken_to_build_sets():
    source = "def rule(self, view): return Paint({*COLOURS}.pop())"
    rule = executed(source, "<stdin>", Paint=Paint, COLOURS=COLOURS)["rule"]
    popping = type("Popping", (Lowest,), {"rule": rule, "legitimate": lambda *_: True})
    assert cholla.check(popping, "path:n=2").left_out == (hash_order.ONLY_IN_ONE_ORDER,)


def test_a_notebook_compiles_each_statement_alone(monkeypatch):
    monkeypatch.setitem(linecache.cache, "<cell>", (0, None, SOURCE.splitlines(True), "<cell>"))
    space, inherited = {"__name__": "cell"}, __future__.annotations.compiler_flag
    for statement in ast.parse(SOURCE).body:
        exec(compile(ast.Module([statement], []), "<cell>", "exec", inherited), space)
    assert checked(space["Mine"]).stabilized


def test_the_program_of_dash_c_has_source():
    program = SOURCE + "print(cholla.check(Mine, 'path:n=4', engine='layered').verdict)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "stabilized\n"


def test_workers_have_the_source_too(monkeypatch):
    monkeypatch.setattr("cholla.workers.pool.SECONDS_BEFORE_WORKERS", -1)
    steps = {"up": [lambda number: at_least_one(number)]}

    class Wide(cholla.shipped("bfs")):
        def constants(self, network, v):
            return steps

        def rule(self, view):
            view.constants["up"][0](0)
            return super().rule(view)

    one, two = (cholla.check(Wide, "grid:rows=4,cols=4", jobs=jobs) for jobs in (1, 2))
    assert (two.verdict, two.to_json()) == ("stabilized", one.to_json())

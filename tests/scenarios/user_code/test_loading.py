"""A protocol that is named by its file runs with its own helpers, as they are now."""

import py_compile
import sys
from pathlib import Path

import pytest

import cholla
from cholla.scenarios.protocol_source import load_protocol, source_files
from cholla.scenarios.user_code.survey import Survey
from tests.projects import BAD, GOOD, LAYOUTS, project, tree, write

pytestmark = pytest.mark.usefixtures("start_program")


def verdict(protocol):
    return cholla.run("path:n=3", protocol=protocol).verdict


def files_of(source):
    protocol = load_protocol(source)
    return source_files(protocol, Survey(protocol))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_namesakes_stay_apart_and_an_edit_counts_at_once(layout):
    path = list(sys.path)
    (good, helper), (bad, _) = project("good", layout, GOOD), project("bad", layout, BAD)
    both = [load_protocol(good), load_protocol(bad)]
    assert [*map(verdict, both)] == ["stabilized", "violated"]
    assert type(load_protocol(good)) is type(both[0])
    assert helper.resolve() in files_of(good)
    py_compile.compile(helper)
    write(helper, BAD)
    assert verdict(good) == "violated"
    assert (sys.path, sys.modules.keys() & {"rules", "pkg", "tree"}) == (path, set())


def test_the_programs_module_stands_for_neither_a_namesake_nor_an_edited_file(
    start_program, caplog
):
    (good, helper), (bad, _) = project("good", "beside", GOOD), project("bad", "beside", BAD)
    rules = start_program("good", "rules")
    assert (verdict(bad), verdict(good), caplog.text) == ("violated", "stabilized", "")
    write(helper, BAD)
    assert verdict(good) == "violated"
    assert "differs from the module that your program has imported" in caplog.text
    assert (sys.modules["rules"], rules.step(0)) == (rules, 1)


@pytest.mark.parametrize(("main", "helper"), [("tree", "rules"), ("pkg/tree", "pkg.rules")])
def test_a_program_and_a_protocol_share_a_helper_until_it_is_edited(start_program, main, helper):
    code = "import enum\nMode = enum.Enum('Mode', 'A B')\nK = 1\ndef step(x): return x + K\n"
    write(file := helper.replace(".", "/") + ".py", code)
    write("pkg/__init__.py", "")
    write(f"{main}.py", tree(f"from {helper} import *") + "    mode = cholla.Parameter(Mode.A)\n")
    mode = start_program(".", helper).Mode.B
    assert cholla.run("path:n=3", protocol=f"{main}.py", params={"mode": mode}).stabilized
    write(file, code.replace("K = 1", "K = 2"))
    assert verdict(f"{main}.py") == "violated"


def test_no_helper_shadows_a_library():
    for name in ("attrs", "json"):
        write(f"{name}.py", "raise AssertionError")
    write("tree.py", tree("import json\n" + GOOD))
    assert (verdict("tree.py"), files_of("tree.py")) == ("stabilized", [Path("tree.py").resolve()])


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def step(x:\n", r"rules.py:1: '\(' was never closed"),
        ("\n1 / 0\n", "ZeroDivisionError: division by zero\n  at rules.py:2: 1 / 0"),
        ("", "cannot import name 'step' from 'rules'"),
    ],
)
def test_a_mistake_in_a_helper_names_it_and_can_be_mended(code, message):
    protocol, helper = project("own", "beside", code)
    with pytest.raises(cholla.InputError, match=message):
        verdict(protocol)
    write(helper, GOOD)
    assert verdict(protocol) == "stabilized"


def test_the_files_of_a_class_include_those_that_only_give_a_constant(start_program):
    write("rules.py", "K = 1\n")
    write("tree.py", tree("from rules import K\nstep = lambda x: x + K"))
    files = files_of(start_program(".", "tree").Tree)
    assert files == [Path("tree.py").resolve(), Path("rules.py").resolve()]


def test_a_shipped_protocol_has_no_files():
    assert files_of("bfs") == []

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


@pytest.mark.parametrize(
    ("name", "top", "inside"),
    [
        ("statistics", "from statistics import step", ""),
        ("attrs", GOOD, ""),
        ("json", GOOD, "import json"),
        ("json", GOOD + "try: import json\nexcept Exception: pass", ""),
        ("json", GOOD + "__import__('js' + 'on')", ""),
    ],
)
def test_a_helper_that_is_named_like_a_library_is_refused(name, top, inside):
    write(f"own/{name}.py", BAD)
    write("own/tree.py", tree(top, inside))
    with pytest.raises(cholla.InputError, match=f"{name}.py or the library {name}. Rename"):
        verdict("own/tree.py")


def test_a_namesake_that_python_would_not_take_for_the_library_is_no_obstacle():
    for file in ("time.py", "os.py", "statistics.py", "json/notes.txt"):
        write(file, "raise AssertionError")
    write("queue.py", tree("import json, os, queue, time\n" + GOOD))
    assert (verdict("queue.py"), files_of("queue.py")) == (
        "stabilized",
        [Path("queue.py").resolve()],
    )


READS = {
    "spec": "import importlib.util as u\nspec = u.spec_from_file_location('r', 'rules.py')\n"
    "spec.loader.exec_module(r := u.module_from_spec(spec))\nstep = r.step",
    "runpy": "import runpy\nstep = runpy.run_path('rules.py')['step']",
    "table": "import pathlib\nK = int(pathlib.Path('k.txt').read_text())\nstep = lambda x: x + K",
    "table in a run": "import functools, pathlib\n"
    "k = functools.cache(lambda: int(pathlib.Path('k.txt').read_text()))\nstep = lambda x: x + k()",
}


@pytest.mark.parametrize("how", READS)
def test_an_edit_of_any_file_that_was_read_counts_at_once(how):
    write("tree.py", tree(READS[how]))
    write("rules.py", GOOD)
    write("k.txt", "1")
    py_compile.compile("rules.py")
    first = load_protocol("tree.py")
    assert (verdict(first), type(load_protocol("tree.py"))) == ("stabilized", type(first))
    write("rules.py", BAD + "\n")  # Python itself trusts a .pyc whose source has the same size.
    write("k.txt", "2")
    assert verdict("tree.py") == "violated"


def test_a_file_that_a_protocol_writes_is_no_edit():
    write("tree.py", tree(GOOD, "with open('log.txt', 'a') as log: log.write('.')"))
    first = load_protocol("tree.py")
    assert (verdict(first), type(load_protocol("tree.py"))) == ("stabilized", type(first))


@pytest.mark.parametrize("flag", ["--save", "--trace", "--html"])
def test_no_output_replaces_a_table_that_the_protocol_reads(cli, flag):
    write("tree.py", tree(READS["table"]))
    write("k.txt", "1")
    done = cli("run", "--protocol", "tree.py", "--graph", "path:n=2", flag, "k.txt")
    assert ("a file that a protocol reads" in done.stderr, Path("k.txt").read_text()) == (True, "1")


def test_a_protocols_file_may_replace_its_own_output():
    write("run.toml", "")
    write("tree.py", tree(GOOD) + "cholla.run('path:n=2', protocol=Tree, save='run.toml')")
    load_protocol("tree.py")
    assert "Tree" in Path("run.toml").read_text()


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

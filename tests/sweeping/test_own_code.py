"""A sweep resumes if the user's code is the same, and only then."""

import linecache
import shutil
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest

import cholla
from cholla.sweeping.subjects import Subject, text_of
from tests.projects import BAD, GOOD, LAYOUTS, project, tree, write

pytestmark = pytest.mark.usefixtures("start_program")
STORED = Path(__file__).parents[1] / "stored" / "own-code"


def sweep(protocols, out="s.csv", seeds=2):
    return cholla.sweep("path:n=3", protocols=protocols, seeds=seeds, jobs=1, out=out)


def fingerprint(source):
    subject = Subject(source, {})
    assert not subject.doubt
    return subject.fingerprint


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_fingerprint_follows_the_helpers_and_not_the_folder(start_program, layout):
    found = []
    for folder, step in (("here", GOOD), ("there", GOOD), ("other", BAD)):
        named, _ = project(folder, layout, step)
        by_file = fingerprint(named)
        found.append(
            (by_file, fingerprint(start_program(folder, next(iter(LAYOUTS[layout]))).Tree))
        )
    here, there, other = found
    assert (here, set(here) & set(other)) == (there, set())


USES = {
    "constant": "K = {}\ndef step(x): return x + K",
    "table": "T = {{'k': [{}]}}\ndef step(x): return x + T['k'][0]",
    "filled table": "T = {{}}\nT[0] = {}\ndef step(x): return x + T.setdefault(0, 0)",
    "namesake of a local": "@attrs.frozen\nclass C: t: dict\nc = C({{0: {}}})\n"
    "def step(x):\n t = {{}}\n t[0] = x\n return x + sum(getattr(c, 't').values())",
    "looked up": "import sys\nK = {}\ndef step(x): return x + sys.modules[__name__].K",
    "closure": "def make(k): return lambda x: x + k\nstep = make({})",
    "default": "K = {}\ndef step(x, k=K): return x + k",
    "partial": "import functools, operator\nstep = functools.partial(operator.add, {})",
    "one line": "step = [None, lambda x: x + 1, lambda x: x + 2][{}]",
    "enum": "import enum\nclass E(enum.Enum): K = {}\ndef step(x): return x + E.K.value",
    "object": "class S:\n def __call__(self, x): return x + self.k\nstep = S()\nstep.k = {}",
    "static": "class S:\n @staticmethod\n def f(x): return x + {}\ndef step(x): return S.f(x)",
    "dataclass": "import dataclasses as d\n@d.dataclass\nclass C: k: int = {}\n"
    "def step(x): return x + C().k",
    "named tuple": "import typing\nclass C(typing.NamedTuple): k: int = {}\n"
    "def step(x): return x + C().k",
    "domain": "@attrs.frozen\nclass C: k: int = cholla.register(cholla.Integer(0, {}))\n"
    "def step(x): return C and x",
    "property": "import functools\n@attrs.frozen\nclass C:\n @functools.cached_property\n"
    " def k(self): return {}\ndef step(x): return x + C().k",
    "array": "import numpy\nA = numpy.array([{}])\ndef step(x): return x + int(A[0])",
    "dispatch": "import functools\n@functools.singledispatch\ndef step(x): pass\n"
    "@step.register(int)\ndef _(x): return x + {}",
    "partial method": "import functools\nclass S:\n def f(self, k, x): return x + k\n"
    " g = functools.partialmethod(f, {})\ndef step(x): return S().g(x)",
    "dispatched method": "import functools\nclass S:\n @functools.singledispatchmethod\n"
    " def f(self, x): pass\n @f.register(int)\n def _(self, x): return x + {}\n"
    " @f.register(str)\n def _(self, x): pass\ndef step(x): return S().f(x)",
    "_name_": "class S: _k_ = {}\ndef step(x): return x + S._k_",
    "__name__": "class S: __k__ = {}\ndef step(x): return x + S.__k__",
    "_make": "class S:\n def _make(self): return {}\ndef step(x): return x + S()._make()",
    "extended table": "T = []\nT += [{}]\ndef step(x):\n if not T: T.append(1)\n return x + T[0]",
    "table filled as in runs": "T = {{}}\ndef put(v): T[0] = v\nput({})\n"
    "def step(x):\n if not T: put(1)\n return x + T[0]",
    "table filled by another name": "T = {{}}\nU = T\nU[0] = {}\n"
    "def step(x): return x + T.setdefault(0, 1)",
    "set": "S = {{'a', 'b', 'c{}'}}\ndef step(x): return x + len(S)",
}


@pytest.mark.parametrize("use", USES)
def test_a_class_has_the_fingerprint_of_all_that_it_uses_and_of_no_more(start_program, use):
    found, others = [], "v = 1" if use == "looked up" else "v = dist = o = 2"
    for number, (k, rest) in enumerate([(1, "v = 1"), (1, others), (2, "v = 1")]):
        write(f"{number}/tree.py", tree(USES[use].format(k)) + rest)
        found.append(fingerprint(start_program(str(number), "tree").Tree))
    assert found[0] == found[1] != found[2]


def test_a_cache_that_runs_have_filled_is_no_other_code(start_program):
    write("tree.py", tree("MEMO = {}\ndef step(x): return MEMO.setdefault(x, x + 1)"))
    module = start_program(".", "tree")
    sweep(module.Tree)
    assert module.MEMO
    assert len(sweep(module.Tree, seeds=3).rows) == 3


def test_a_scripts_own_module_with_a_librarys_name_counts(start_program, monkeypatch):
    found = set()
    for folder, step in (("good", GOOD), ("bad", BAD)):
        write(f"{folder}/colorsys.py", step)
        write(f"{folder}/tree.py", tree("from colorsys import step"))
        monkeypatch.delitem(sys.modules, "colorsys", raising=False)
        found.add(fingerprint(start_program(folder, "tree").Tree))
        del sys.modules["colorsys"]
    assert len(found) == 2


@pytest.mark.parametrize("daemon", ["async", "free"])
def test_a_change_that_no_fingerprint_shows_is_found_by_a_run(start_program, monkeypatch, daemon):
    def resume(seeds):
        options = {"daemons": daemon, "seeds": seeds, "jobs": 1, "out": "s.csv"}
        return cholla.sweep("path:n=3", protocols=protocol, **options)

    write("tree.py", tree("import os\ndef step(x): return x + int(os.getenv('STEP'))"))
    protocol = start_program(".", "tree").Tree
    monkeypatch.setenv("STEP", "1")
    assert (resume(1).stabilized, resume(2).stabilized) == (True, True)
    before = Path("s.csv").read_bytes()
    monkeypatch.setenv("STEP", "2")
    with pytest.raises(cholla.InputError, match="was stabilized, and now gives violated"):
        resume(3)
    assert Path("s.csv").read_bytes() == before


def test_after_an_edit_of_a_table_that_runs_read_every_row_is_run_again(monkeypatch):
    def resume():
        graphs = ["path:n=2", "path:n=9"]
        return cholla.sweep(graphs, protocols="tree.py", seeds=1, jobs=1, out="s.csv")

    monkeypatch.setattr("cholla.sweeping.repeating.SECONDS", 0)
    reading = "step = lambda x: x + int(pathlib.Path('k.txt').read_text().split()[view.N > 5])"
    write("tree.py", tree("import pathlib", reading))
    write("k.txt", "1 1")
    assert (resume().stabilized, resume().notices) == (True, ())
    write("k.txt", "1 2")
    with pytest.raises(cholla.InputError, match=r"on path:n=9.* now gives violated"):
        resume()


def test_rows_of_code_that_was_edited_after_its_import_are_not_taken_for_the_new(start_program):
    _, helper = project(".", "beside", GOOD)
    old = start_program(".", "tree").Tree
    write(helper, BAD)
    result = sweep(old)
    assert (result.stabilized, "edited after it was imported" in result.notices[0]) == (True, True)
    assert sweep(old, seeds=3).stabilized
    with pytest.raises(cholla.InputError, match="another sweep"):
        sweep(start_program(".", "tree").Tree, seeds=3)


@pytest.mark.parametrize("has_source", [True, False])
def test_a_notebook_may_define_a_function_again(monkeypatch, has_source):
    def run_cell(text):
        name = f"<cell {hash(text)}>"
        if has_source:
            monkeypatch.setitem(linecache.cache, name, (0, None, text.splitlines(True), name))
        exec(compile(text, name, "exec"), space)

    space = {"__name__": "__main__"}
    run_cell(tree())
    run_cell(GOOD)
    assert sweep(space["Tree"]).stabilized
    run_cell(BAD)
    with pytest.raises(cholla.InputError, match="another sweep"):
        sweep(space["Tree"])
    assert sweep(space["Tree"], out=None).verdict == "violated"
    run_cell(GOOD)
    assert len(sweep(space["Tree"], seeds=3).rows) == 3


def test_a_test_modules_class_is_known_despite_its_rewritten_asserts():
    class Asserting(cholla.shipped("bfs")):
        def rule(self, view):
            assert view.neighbours
            return super().rule(view)

    assert sweep(Asserting).notices == ()


@pytest.mark.slow
def test_a_script_resumes_until_its_function_is_edited():
    def run(step, seeds):
        call = (
            f"print(cholla.sweep('path:n=3', protocols=Tree, seeds={seeds}, out='s.csv', jobs=2))"
        )
        write("script.py", tree(step) + call)
        done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
        return done.stdout + done.stderr

    assert "2 stabilized" in run(GOOD, 2)
    assert "3 stabilized" in run(GOOD, 3)
    assert "another sweep" in run(BAD, 3)


def test_a_computed_import_runs_here_and_any_module_beside_counts():
    write("tree.py", tree(inside="step = __import__('ru' + 'les').step"))
    write("rules.py", GOOD)
    result = cholla.sweep("path:n=3", protocols="tree.py", seeds=2, jobs=2, out="s.csv")
    assert (result.stabilized, "in one process" in result.notices[0]) == (True, True)
    write("rules.py", BAD)
    with pytest.raises(cholla.InputError, match="another sweep"):
        sweep("tree.py")


@pytest.fixture
def stored(start_program):
    """The stored sweeps of users' code, and a function that finds a protocol of theirs."""
    shutil.copytree(STORED, ".", dirs_exist_ok=True)
    classes = start_program(".", "classes")
    return lambda name: getattr(classes, name, name)


@pytest.mark.parametrize(
    ("out", "name"),
    [
        ("file.csv", "good/tree.py:Tree"),
        ("Whole.csv", "Whole"),
        ("surveyed-file.csv", "good/tree.py:Tree"),
        ("surveyed-class.csv", "WithFunction"),
    ],
)
def test_a_stored_sweep_of_the_same_code_resumes(stored, out, name):
    old = cholla.load_sweep(out).rows
    for seeds in (3, 4):
        result = sweep(stored(name), out, seeds)
        assert (result.rows[:2], len(result.rows)) == (old, seeds)
    assert any("did not judge claims" in text for text in result.notices) == (name == "Whole")


@pytest.mark.parametrize(
    ("out", "names", "unknown"),
    [
        ("WithConstant.csv", ["WithConstant"], "TOP"),
        ("WithFunction.csv", ["WithFunction"], "top"),
        ("twins.csv", ["good/tree.py:Tree", "bad/tree.py:Tree"], "which rules.py was run"),
    ],
)
def test_one_whose_fingerprint_left_code_out_opens_but_is_not_resumed(stored, out, names, unknown):
    with pytest.raises(cholla.InputError, match=f"did not record {unknown}. It can still be read"):
        sweep(map(stored, names), out, 3)
    assert Path(out).read_bytes() == (STORED / out).read_bytes()
    assert len(cholla.load_sweep(out).rows) == 2 * len(names)


@pytest.mark.parametrize(("digest", "resumes"), [("1.2E+15", True), ("abcdabcdabcdabcd", False)])
def test_a_row_must_repeat_its_digest_unless_a_spreadsheet_has_spoilt_it(stored, digest, resumes):
    write("file.csv", Path("file.csv").read_text().replace("32f856ab6b73a3ef", digest))
    with nullcontext() if resumes else pytest.raises(cholla.InputError, match="other moves"):
        assert len(sweep("good/tree.py:Tree", "file.csv", 3).rows) == 3


def test_a_claim_that_an_earlier_release_did_not_judge_gets_a_notice_and_no_refusal(monkeypatch):
    claim = "    @cholla.at_most('moves')\n    def none(self, network): return -1\n"
    write("tree.py", tree(GOOD) + claim)
    with monkeypatch.context() as earlier:
        earlier.setattr(Subject, "_code", lambda subject: [text_of(subject.file)])
        sweep("tree.py", seeds=1)
    write("s.csv", Path("s.csv").read_text().replace("violated", "stabilized"))
    result = sweep("tree.py")
    assert [row.verdict for row in result.rows] == ["stabilized", "violated"]
    assert any("did not judge claims" in text for text in result.notices)


def test_a_stored_sweep_of_edited_code_is_refused(stored):
    write("good/rules.py", BAD)
    with pytest.raises(cholla.InputError, match="holds another sweep"):
        sweep("good/tree.py:Tree", "file.csv")

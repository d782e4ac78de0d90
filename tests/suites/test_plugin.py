"""The pytest plugin tests the scenarios that `cholla test` finds, and shows their notices."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import cholla
from cholla.suites import plugin

GOOD = 'format = 1\nprotocol = "bfs"\ngraph = "path:n=3"\n'
BAD = GOOD + "[expect]\nat_most = { moves = 0 }\n"
IDLE = GOOD + '[[fault]]\nkind = "loss"\nduration = 1\n'
PYTEST = ["-p", "no:cacheprovider", "--capture=sys", "-q"]


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def configure(*lines):
    write("pytest.ini", "\n".join(["[pytest]", *lines]))


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    write("suite/good.toml", GOOD)
    configure("cholla_scenarios = suite")


class Session:
    """One run of pytest, in this process."""

    def __init__(self, *arguments):
        self.items, self.outcomes = [], {}
        self.status = pytest.main([*PYTEST, *arguments], plugins=[plugin, self])

    def pytest_collection_finish(self, session):
        self.items = session.items

    def pytest_runtest_logreport(self, report):
        if report.when == "call":
            self.outcomes[report.nodeid] = report.outcome


def collected(*arguments):
    return sorted(item.name for item in Session("--collect-only", *arguments).items)


def test_it_collects_what_cholla_test_finds():
    for name in ("dist/a", "build/b", "x.egg/c", "env/d", ".old/e", ".f", "../elsewhere/g"):
        write(f"suite/{name}.toml", BAD)
    write("suite/env/pyvenv.cfg", "")
    write("suite/ruff.toml", "[format]\n")
    Path("suite/linked").symlink_to("../elsewhere")
    Path("suite/twice").symlink_to("dist")
    Path("suite/gone.toml").symlink_to("nowhere")
    Path("suite/round").symlink_to(".")
    cases = cholla.test("suite", jobs=1).cases
    expected = {
        f"{case.scenario}::{Path(case.scenario).stem}": "failed" if case.why else "passed"
        for case in cases
    }
    assert Session().outcomes == expected
    assert collected() == ["a", "b", "c", "d", "g", "gone", "good"]


def test_a_folder_need_not_be_in_testpaths_or_in_the_project():
    write("tests/test_none.py", "")
    write("../common/a/far.toml", GOOD)
    write("../common/b/far.toml", BAD)
    configure("testpaths = tests", "cholla_scenarios = suite ../common suite")
    assert Session().outcomes == {
        "suite/good.toml::good": "passed",
        "../common/a/far.toml::far": "passed",
        "../common/b/far.toml::far": "failed",
    }


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        (".", "built good"),
        ("suite", "built good"),
        ("suite/dist", "built"),
        ("alias", "built"),
        ("other", ""),
        ("suite/dist/built.toml", "built"),
        ("suite/good.toml::good", "good"),
        ("suite/.draft.toml", ".draft"),
        ("suite/dist suite/dist/built.toml", "built"),
        ("--ignore suite/dist", "good"),
        ("--ignore-glob *good*", "built"),
        ("--deselect suite/good.toml", "built"),
    ],
)
def test_the_command_line_narrows_the_choice(arguments, names):
    for name in ("suite/dist/built", "suite/.draft", "other/stray"):
        write(f"{name}.toml", GOOD)
    Path("alias").symlink_to("suite/dist")
    assert collected(*arguments.split()) == names.split()


def test_the_working_folder_narrows_the_choice(monkeypatch):
    write("suite/deeper/deep.toml", GOOD)
    monkeypatch.chdir("suite/deeper")
    assert collected() == ["deep"]


def test_a_folder_without_a_scenario_fails(capsys):
    write("empty/ruff.toml", "[format]\n")
    configure("cholla_scenarios = suite empty")
    assert Session().outcomes == {"suite/good.toml::good": "passed", "empty::empty": "failed"}
    assert "found no scenario in" in capsys.readouterr().out


def test_an_unreadable_folder_fails_and_stops_no_other(monkeypatch):
    def scandir(path, scandir=os.scandir):
        if str(path).endswith("locked"):
            raise PermissionError(13, "Permission denied", os.fspath(path))
        return scandir(path)

    write("suite/locked/hidden.toml", GOOD)
    # No mode keeps root out of a folder.
    monkeypatch.setattr(os, "scandir", scandir)
    monkeypatch.setattr(os, "access", lambda path, mode: not str(path).endswith("locked"))
    assert Session().outcomes == {
        "suite/good.toml::good": "passed",
        "suite/locked::locked": "failed",
    }


def test_the_notices_of_a_passing_test_are_shown_once(capsys):
    write("suite/idle.toml", IDLE)
    assert Session("-o", "cholla_seeds=2", "-W", "error").status == 0
    assert capsys.readouterr().out.count("idle.toml: fault 1 (loss) tested nothing") == 1


@pytest.mark.slow
def test_workers_collect_and_report_the_same():
    write("suite/dist/idle.toml", IDLE)
    command = [sys.executable, "-m", "pytest", *PYTEST, "-p", "cholla", "-p", "xdist", "-n", "2"]
    printed = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    assert ("2 passed" in printed, printed.count("tested nothing")) == (True, 1)


def test_an_item_has_the_attributes_of_a_test_function():
    (item,) = Session("--collect-only").items
    assert (item.fixturenames, item.funcargs, callable(item.obj)) == ([], {}, True)


NATIVE = pytest.mark.skipif(pytest.version_tuple < (9,), reason="pytest 8 reads no [tool.pytest]")
TABLES = ["tool.pytest.ini_options", pytest.param("tool.pytest", marks=NATIVE)]


def configure_seeds(table, seeds):
    if table == "ini":
        configure("cholla_scenarios = suite", f"cholla_seeds = {seeds}")
    else:
        Path("pytest.ini").unlink()
        write("pyproject.toml", f'[{table}]\ncholla_scenarios = ["suite"]\ncholla_seeds = {seeds}')


@pytest.mark.parametrize("seeds", ["3", '"3"'])
@pytest.mark.parametrize("table", ["ini", *TABLES])
def test_seeds_are_a_number_or_a_string(capsys, table, seeds):
    write("suite/good.toml", BAD)
    configure_seeds(table, seeds)
    Session("-rN")
    assert capsys.readouterr().out.count("\nfailed: ") == 3


@pytest.mark.parametrize("seeds", ["0", "2.5", "true", '"many"'])
@pytest.mark.parametrize("table", TABLES)
def test_other_seeds_are_refused(capsys, table, seeds):
    configure_seeds(table, seeds)
    assert Session().status == pytest.ExitCode.USAGE_ERROR
    assert "cholla_seeds" in capsys.readouterr().err

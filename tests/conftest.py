import importlib
import os
import sys

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from cholla.cli.main import app
from cholla.runtime.model import watchdog

# The suite already has a process on each core. Tests of workers ask for theirs.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"

# Tests of endless rules give them a short `rule_timeout`.
watchdog._SECONDS_BETWEEN_GLANCES = 0.1

settings.register_profile("cholla", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("cholla")


@pytest.fixture
def few_inputs(monkeypatch):
    """Let `check` spend less on the assignments of inputs."""
    monkeypatch.setattr("cholla.checking.limits.SECONDS_FOR_INPUTS", 1)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """The command line, in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, stdin=None):
        return CliRunner().invoke(app, list(map(str, arguments)), stdin, catch_exceptions=False)

    return invoke


@pytest.fixture
def start_program(tmp_path, monkeypatch):
    """A function that imports a module from a folder, as a program that has just begun would."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    path = list(sys.path)

    def forget():
        sys.path[:] = path
        for name in list(sys.modules):
            if name.partition(".")[0] in ("tree", "rules", "middle", "pkg", "classes"):
                del sys.modules[name]

    def start(folder, module):
        forget()
        sys.path.insert(0, os.path.abspath(folder))
        importlib.invalidate_caches()
        return importlib.import_module(module.removesuffix(".py").replace("/", "."))

    yield start
    forget()

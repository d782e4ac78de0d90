import os

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from cholla.cli.main import app

# The suite already has a process on each core. Tests of workers ask for theirs.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"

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

import json
import sys

import pytest
import trio

from cholla.cli import main
from cholla.protocols.mutual_visibility import Mvs1


def exhausted(*arguments, **keywords):
    raise MemoryError


@pytest.mark.parametrize("command", [["run"], ["sweep", "--jobs", 1, "--out", "s.csv"]])
def test_in_a_rule_it_is_no_violation(cli, monkeypatch, command):
    monkeypatch.setattr(Mvs1, "rule", exhausted)
    done = cli(*command, "--protocol", "mvs1", "--graph", "path:n=3", "--json")
    assert (done.exit_code, "error: out of memory" in done.stderr) == (2, True)
    assert json.loads(done.stdout)["error"].startswith("out of memory")


def test_anywhere_else_it_is_no_crash(monkeypatch, capsys):
    def app(prog_name):
        raise trio.TrioInternalError from MemoryError()

    monkeypatch.setattr(main, "app", app)
    monkeypatch.setattr(main.os, "_exit", sys.exit)
    with pytest.raises(SystemExit) as stopped:
        main.main()
    assert (stopped.value.code, capsys.readouterr().err[:20]) == (2, "error: out of memory")

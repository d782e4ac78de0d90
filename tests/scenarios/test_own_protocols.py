from pathlib import Path

import pytest

SOURCE = """\
from __future__ import annotations
import attrs, cholla, random
from pathlib import Path

Path("ran").touch()

@attrs.frozen
class Bit:
    on: bool = cholla.register(cholla.Boolean())

class Flood(cholla.Protocol):
    registers = Bit

    def rule(self, view):
        return Bit(True)

    def legitimate(self, network, config):
        return all(bit.on for bit in config.values())
"""


def test_a_scenario_or_trace_runs_no_code_unless_it_is_named(cli):
    Path("mine.py").write_text(SOURCE)
    Path("s.toml").write_text('format = 1\nprotocol = "mine.py:Flood"\ngraph = "path:n=3"')
    refused = cli("run", "s.toml")
    assert (refused.exit_code, Path("ran").exists()) == (2, False)
    assert "--protocol mine.py:Flood" in refused.stderr
    assert cli("run", "s.toml", "--protocol", "mine.py:Flood", "--trace", "t").exit_code == 0
    assert cli("replay", "t").exit_code == 2
    assert cli("replay", "t", "--protocol", "mine.py").exit_code == 0


@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
    [
        ("Bit(True)", "Bit(2)", 1, "the rule (mine.py:14) left its domain: on = 2"),
        ("Bit(True)", "view.neighbours[9]", 1, "KeyError: 9\n              at mine.py:15"),
        ("Bit(True)", "Bit(random.random() < 0.5)", 1, "(mine.py:14) uses a random generator"),
        ("Bit(True)", "Bit(True", 2, "mine.py:15: '(' was never closed"),
        ("import attrs", "import atrs", 2, "No module named 'atrs'\n  at mine.py:2"),
        ("bit.on", "bit.off", 2, "at mine.py:18"),
        ("return all", "all", 2, "legitimate returned None"),
        ("class Flood", "class Floods", 2, "did you mean 'Floods'"),
        ("@attrs.frozen", "@attrs.define", 2, "must be declared with @attrs.frozen"),
        ("= Bit\n", "= Bit\n    graphs = 'rings'\n", 2, "did you mean 'ring'"),
        ("= Bit\n", "= Bit\n    daemons = ('centrl',)\n", 2, "did you mean 'central'"),
    ],
)
def test_a_mistake_points_at_the_users_code(cli, old, new, status, message):
    Path("mine.py").write_text(SOURCE.replace(old, new))
    done = cli("run", "--protocol", "mine.py:Flood", "--graph", "path:n=40")
    assert done.exit_code == status
    assert message in done.output

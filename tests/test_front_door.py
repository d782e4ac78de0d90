import inspect
import subprocess
import sys

import cholla
from cholla.scenarios.scenario import FIELDS

PROGRAM = """\
import cholla

class Mine(cholla.Protocol[int]):
    K = cholla.Parameter(lambda network: network.n)
    alpha = cholla.Parameter(0.5)

cholla.run("tour", seed=3)
cholla.run("tour", sead=3)
text: str = Mine().K
text = Mine().alpha
"""


def test_the_type_checker_sees_keywords_and_parameters(tmp_path):
    (tmp_path / "mine.py").write_text(PROGRAM)
    mypy = [
        sys.executable,
        "-m",
        "mypy",
        "--follow-imports=silent",
        "--no-site-packages",
        "--ignore-missing-imports",
    ]
    done = subprocess.run(
        [*mypy, tmp_path / "mine.py", "--config-file=", f"--cache-dir={tmp_path}"],
        capture_output=True,
        text=True,
        check=False,
    )
    errors = [line.split("mine.py:")[1] for line in done.stdout.splitlines() if ": error" in line]
    assert [error.split(":")[0] for error in errors] == ["8", "9", "10"], done.stdout


def test_every_field_of_a_scenario_is_a_keyword():
    assert inspect.signature(cholla.run) == inspect.signature(cholla.run_async)
    assert set(inspect.signature(cholla.run).parameters) > set(FIELDS)


def test_public_functions_spell_out_their_keywords():
    functions = filter(inspect.isfunction, (getattr(cholla, name) for name in cholla.__all__))
    kinds = {p.kind for f in functions for p in inspect.signature(f).parameters.values()}
    assert inspect.Parameter.VAR_KEYWORD not in kinds
    assert set(inspect.signature(cholla.stress).parameters) - {"protocol"} == set(
        inspect.signature(cholla.assert_stabilizes).parameters
    ) - {"subject", "save"}


def test_every_export_exists():
    assert all(getattr(cholla, name) for name in cholla.__all__)
    assert {"run", "View", "strategies"} <= set(dir(cholla))

import csv
import json
import os
import signal
from pathlib import Path

import pytest

import cholla
from tests.support import command, started

NETWORKS = os.environ.get("CHOLLA_NETWORKS")


def test_json_is_all_of_standard_output(cli):
    Path("net.txt").write_text("1 2\n2 1\n2 3\n")
    done = cli("run", "--graph", "net.txt", "--corrupt", 1, "--json")
    data = json.loads(done.stdout)
    assert (data["verdict"], data["output"], data["expected"]) == (
        "stabilized",
        ["1", "3"],
        ["1", "3"],
    )
    assert {
        "n",
        "m",
        "seed",
        "rounds",
        "output_rounds",
        "moves",
        "messages",
        "digest",
    } <= data.keys()
    assert {"victims", "enabled_before", "recovery_rounds"} <= data["faults"][0].keys()
    assert "merged 1 parallel edge" in done.stderr


def test_an_exhausted_budget_is_status_3(cli):
    done = cli("run", "tour", "--max-rounds", 2)
    assert done.exit_code == 3
    assert "still moving" in done.stdout
    assert "NEVER LANDED" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run", "give a scenario or --graph"),
        ("run tuor", "did you mean 'tour'"),
        ("run tour --protocol mvs-1", "did you mean 'mvs1'"),
        ("run tour --param N", "NAME=VALUE"),
        ("run tour --leader 400", "unknown vertex '400'; did you mean"),
        ("run --graph nowhere.gml", "nowhere.gml"),
        ("solve friendship:k=0", "at least 1"),
    ],
)
def test_bad_input_is_status_2_with_one_message(cli, arguments, message):
    done = cli(*arguments.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_solve(cli):
    data = json.loads(cli("solve", "triangles:k=2", "--json").stdout)
    assert (data["n"], data["m"], data["mu"], data["set"]) == (5, 6, 4, ["0", "1", "3", "4"])
    assert data["cycles"][0].items() >= {"vertices": ["0", "1", "2"], "type": "twin"}.items()
    assert "4 = 0 leaves + 2 x 2 twin cycles" in cli("solve", "triangles:k=2").stdout


def test_list_names_everything(cli):
    shown = cli("list").stdout
    assert all(word in shown for word in ("tour", "mvs1", "locally-central", "cactus:n=N"))


@pytest.mark.slow
def test_ctrl_c_is_status_130_and_long_runs_show_progress():
    with started("run", "--graph", "triangles:k=4000") as process:
        assert "round" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert process.returncode == 130
    assert "seed 0" in rest
    assert "Traceback" not in rest


@pytest.mark.skipif(not NETWORKS, reason="CHOLLA_NETWORKS names no folder of real networks")
def test_real_networks(cli):
    with Path(NETWORKS, "expected.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for row in rows:
        for path in Path(NETWORKS).glob(f"{row['network']}.g*ml"):
            done = cli("run", "--graph", path, "--corrupt", 5, "--json")
            if row["kind"] != "cactus":
                assert done.exit_code == 2
                assert row["kind"] in done.stderr
                continue
            data = json.loads(done.stdout)
            assert (data["verdict"], data["output"]) == ("stabilized", row["s_star"].split())
            assert [fault["enabled_before"] > 0 for fault in data["faults"]] == [True, False]
            types = sorted(cycle.type for cycle in cholla.solve(path).cycles)
            assert types == row["cycle_types"].split(",")


def test_no_output_overwrites_an_input(cli):
    Path("net.txt").write_text("1 2")
    assert cli("run", "--graph", "net.txt", "--trace", "./net.txt").exit_code == 2
    assert cli("run", "tour", "--trace", "x", "--html", "x").exit_code == 2
    assert Path("net.txt").read_text() == "1 2"


def test_the_module_runs():
    assert command("--version").stdout == f"cholla {cholla.__version__}\n"


@pytest.mark.parametrize(
    ("arguments", "also_unused"),
    [(["--help"], {"networkx", "attr"}), (["solve", "path:n=3"], set())],
)
def test_start_up_imports_only_what_it_uses(arguments, also_unused):
    log = command(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    heavy = "trio hypothesis numpy pygraphviz matplotlib loky distributed rich faults"
    assert "typer" in imported
    assert not imported & {*heavy.split(), *also_unused}

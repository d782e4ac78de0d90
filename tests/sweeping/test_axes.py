"""Ranges of graphs, parameters as axes, and families that are drawn afresh."""

import json
import pickle
import shutil
from enum import Enum
from pathlib import Path

import pytest

import cholla
from cholla.graphs.ranges import numbers_in
from tests.support import Countdown

STORED = Path(__file__).parents[1] / "stored"
RING = ["sweep", "--graph", "ring:n=4", "--protocol", "dijkstra-ring", "--seeds", 2, "--jobs", 1]
RING += ["--out", "s.csv"]
Mood = Enum("Mood", "CALM WILD")


class Tuned(Countdown):
    rate = cholla.Parameter(0.5)
    word = cholla.Parameter("a")
    mood = cholla.Parameter(Mood.CALM)
    pair = cholla.Parameter(lambda network: (1, network.n))
    far = cholla.Parameter(lambda network: sum(network.distances(1).values()) + network.N)

    @cholla.measure
    def wild(self, network, config):
        return self.mood is Mood.WILD


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("3..5", [3, 4, 5]),
        ("10..35+10", [10, 20, 30]),
        ("16..100*2", [16, 32, 64]),
        ("2..5*1.2", [2, 3, 4, 5]),
        ("0.1..0.3+0.1", [0.1, 0.2, 0.3]),
        ("-1 .. 1", [-1, 0, 1]),
    ],
)
def test_a_range_has_these_numbers(text, numbers):
    assert repr(numbers_in(text)) == repr(numbers)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--graph", "ring:n=9..5"], "does not rise"),
        (["--graph", "ring:n=5..9*1"], "does not rise"),
        (["--graph", "ring:n=5..9+0"], "does not rise"),
        (["--graph", "ring:n=5...9"], "is no range"),
        (["--graph", "ring:n=5..999999999999"], "more than 1,000"),
        (["--graph", "grid:rows=1..99,cols=1..99"], "more than 1,000"),
        (["--graph", "ring:n=5000..99999999999*2"], "limit"),
        (["--graph", "ring:n=3..5"], "ring:n=4 is given twice"),
        (["--param", "K=5,4..6"], "5 of K is given twice"),
        (["--param", "K=5,many"], "must be of type int"),
        (["--param", "K=,"], "at least one value"),
        (["--param", "K=5..900", "--param", "N=5..900"], "beyond the limit"),
        (["--measure", "peak_bit"], "did you mean 'peak_bits'"),
        (["--table", "t.csv"], "must end in .tex or .md"),
    ],
)
def test_bad_input_is_refused_before_any_row(cli, arguments, complaint):
    done = cli(*RING, *arguments)
    assert (done.exit_code, complaint in done.stderr) == (2, True), done.stderr
    assert not Path("s.csv").exists()


@pytest.mark.parametrize("command", ["run", "stress", "check", "impact"])
def test_other_commands_refuse_what_only_a_sweep_takes(cli, command):
    ring = [command, "--protocol", "dijkstra-ring", "--graph"]
    for rest in (["ring:n=3..5"], ["ring:n=4", "--param", "K=5", "--param", "K=6"]):
        done = cli(*ring, *rest)
        assert (done.exit_code, "only a sweep takes" in done.stderr) == (2, True)


@pytest.mark.parametrize("flags", [["K=9,12"], ["K=12", "K=9"], ["K=9..12+3"]])
def test_each_value_of_an_axis_is_run_and_resumes_however_it_is_written(cli, flags):
    arguments = [*RING, "--protocol", "bfs", *(x for flag in flags for x in ("--param", flag))]
    groups = json.loads(cli(*arguments, "--json").stdout)["groups"]
    assert [group["params"] for group in groups] == [{}, {"K": 9}, {"K": 12}]
    whole = Path("s.csv").read_text()
    Path("s.csv").write_text(whole[: len(whole) * 2 // 3])
    keys = {"protocols": ["dijkstra-ring", "bfs"], "seeds": 2, "jobs": 1, "out": "s.csv"}
    result = cholla.sweep("ring:n=4", params={"K": range(9, 13, 3)}, **keys)
    assert sorted(Path("s.csv").read_text().splitlines()) == sorted(whole.splitlines())
    assert cholla.load_sweep("s.csv").to_json()["groups"] == groups
    for row in result.rows:
        alone = cholla.run(row.graph, protocol=row.protocol, seed=row.seed, params=row.params)
        assert alone.digest == row.digest
    with pytest.raises(cholla.InputError, match="another sweep"):
        cholla.sweep("ring:n=4", params={"K": [9, 13]}, **keys)


@pytest.mark.parametrize(
    ("name", "given", "flags", "shown"),
    [
        ("rate", [0.25, 1], ["0.25,1"], [0.25, 1]),
        ("word", ["1..3", "b"], ["1..3,b"], ["1..3", "b"]),
        ("mood", list(Mood), ["CALM,WILD"], ["CALM", "WILD"]),
        ("pair", [2, 3], ["2,3"], ["[2, 3]"]),
        ("pair", iter([(2, 3), (4, 5)]), ["2,3", "4,5"], ["[2, 3]", "[4, 5]"]),
    ],
)
def test_a_parameters_kind_says_whether_it_is_given_several_values(cli, name, given, flags, shown):
    result = cholla.sweep("path:n=4", protocols=Tuned, params={name: given}, seeds=1, jobs=1)
    arguments = ["sweep", "--graph", "path:n=4", "--protocol", f"{__file__}:Tuned", "--seeds", 1]
    arguments += ["--jobs", 1, "--out", "s.csv", *(f"--param={name}={flag}" for flag in flags)]
    cli(*arguments)
    assert f"({len(shown)} were there already)" in cli(*arguments).stdout
    for rows in (result.rows, cholla.load_sweep("s.csv").rows):
        assert [row.params[name] for row in rows] == shown
        assert [bool(row.measures["wild"]) for row in rows] == [x == "WILD" for x in shown]


def test_a_parameter_that_follows_the_graph_or_an_axis_is_no_axis():
    result = cholla.sweep("cactus:n=19", protocols=Tuned, params={"N": [20, 30]}, seeds=4, jobs=1)
    assert len({row.params["far"] for row in result.rows}) > 2
    groups = [(x["graph"], x["params"], x["runs"]) for x in result.to_json()["groups"]]
    assert groups == [("cactus:n=19", {"N": 20}, 4), ("cactus:n=19", {"N": 30}, 4)]


def test_skipped_runs_of_an_axis_resume_and_a_changed_value_is_named():
    def sweep():
        keys = {"protocols": "dijkstra-ring", "params": {"K": [9, 12]}, "seeds": 1, "jobs": 1}
        return cholla.sweep(["ring:n=4", "path:n=4"], out="s.csv", **keys)

    assert sweep().rows == sweep().rows
    assert sweep().counts == {"stabilized": 2, "violated": 0, "undecided": 0, "skipped": 2}
    Path("s.csv").write_text(Path("s.csv").read_text().replace(",3,4,12,", ",3,4,10,"))
    with pytest.raises(cholla.InputError, match=r"with K=10 on ring:n=4, .* is no run of this"):
        sweep()


def test_a_random_family_is_drawn_for_each_seed_unless_it_has_one():
    graphs = ["random:n=8..16*2", "random:n=8,seed=1"]
    result = cholla.sweep(graphs, protocols="bfs", seeds=3, jobs=1, out="s.csv")
    assert [row.graph for row in result.rows] == [
        *(f"random:n=16,seed={seed}" for seed in range(3)),
        *(f"random:seed={seed},n=8" for seed in range(3)),
        *["random:n=8,seed=1"] * 3,
    ]
    for row in result.rows:
        assert cholla.run(row.graph, protocol="bfs", seed=row.seed).digest == row.digest
    groups = cholla.load_sweep("s.csv").to_json()["groups"]
    assert [(group["graph"], group["runs"]) for group in groups] == [
        ("random:n=8", 3),
        ("random:n=8,seed=1", 3),
        ("random:n=16", 3),
    ]
    more = cholla.sweep(graphs, protocols="bfs", seeds=4, jobs=1, out="s.csv")
    assert (len(more.rows), set(result.rows) < set(more.rows)) == (12, True)
    assert pickle.loads(pickle.dumps(more)) == more


def test_results_on_one_random_graph_resume_on_that_graph():
    shutil.copy(STORED / "undrawn" / "sweep.csv", "s.csv")
    old = cholla.load_sweep("s.csv").rows
    result = cholla.sweep(["cactus:n=9", "cactus:n=9,seed=1"], seeds=3, jobs=1, out="s.csv")
    assert (len(result.rows), set(old) < set(result.rows)) == (6, True)
    assert "the same graph of cactus:n=9," in result.notices[0]
    assert result.rows[2].digest == cholla.run("cactus:n=9", seed=2).digest


def test_a_plan_of_format_1_keeps_its_graph_and_one_of_format_2_draws():
    for format, graph in ((1, "tree:n=5"), (2, "tree:n=5,seed=1")):
        Path("plan.toml").write_text(f'format = {format}\ngraphs = ["tree:n=5"]\nseeds = 2')
        result = cholla.sweep("plan.toml", jobs=1)
        assert (result.rows[1].graph, len(result.notices)) == (graph, 2 - format)


def test_a_stored_sweep_with_axes_opens_repeats_and_resumes():
    stored = STORED / "axes"
    old = cholla.load_sweep(shutil.copy(stored / "sweep.csv", "s.csv")).rows
    assert (len(old), cholla.sweep(stored / "sweep.toml", jobs=1).rows) == (16, old)
    assert len(cholla.sweep(stored / "sweep.toml", seeds=3, jobs=1, out="s.csv").rows) == 24

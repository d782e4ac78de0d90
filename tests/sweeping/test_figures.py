"""Means, exponents, tables and plots."""

import random
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import cholla
from cholla import SweepResult, SweepRow
from cholla.sweeping.estimates import Estimate, exponent_of, mean_of
from cholla.sweeping.scales import suits_logarithms
from tests.support import Countdown


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def panels(monkeypatch):
    """Plot a result, and return its panels by their titles."""

    def plot(result, measures=None):
        pages = []
        monkeypatch.setattr(Figure, "savefig", lambda page, *_, **__: pages.append(page))
        result.plot("p.svg", measures)
        return {x.get_ylabel() or x.get_xlabel().split("\n")[0]: x for x in pages[0].axes}

    return plot


def row(graph, n, rounds, seed=0, verdict="stabilized"):
    return SweepRow(graph, "bfs", "async", 0, seed, verdict, n, n, rounds=rounds)


@pytest.mark.parametrize("size", [3, 4, 30])
def test_means_and_exponents_are_those_of_scipy(size):
    dice = random.Random(size)
    xs, ys = range(2, size + 2), [dice.randint(1, 99) for _ in range(size)]
    wanted = stats.ttest_1samp(ys, 0).confidence_interval()
    assert mean_of([*ys, None]).interval == pytest.approx(wanted)
    line = stats.linregress(np.log(xs), np.log(ys))
    margin = line.stderr * stats.t.ppf(0.975, size - 2)
    assert exponent_of(list(zip(xs, ys, strict=True))) == pytest.approx((line.slope, margin))


def test_too_little_gives_no_interval_and_no_exponent():
    assert (mean_of([]), mean_of([7]), mean_of([7, 7])) == (None, (7, None), (7, 0))
    assert exponent_of([(1, 1), (2, 4)]) is exponent_of([(1, 0), (2, 4), (3, 9)]) is None


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        ((1234.56, 78.9), "1,235 ± 79"),
        ((1.2345, 0.0678), "1.234 ± 0.068"),
        ((12.0, 0.0), "12 ± 0"),
        ((0.123456, None), "0.123"),
        ((float("inf"), None), "inf"),
    ],
)
def test_an_estimate_has_the_digits_that_matter(estimate, text):
    assert str(Estimate(*estimate)) == text


def test_each_family_has_its_own_exponent_from_the_sizes_at_which_no_run_failed():
    sizes = range(3, 20)
    rows = [row(f"ring:n={n}", n, n * n) for n in sizes]
    rows += [row(f"cactus:n={n},longest={k},seed=0", n, n**k) for n in sizes for k in (3, 4)]
    rows += [row("ring:n=40", 40, 1), row("ring:n=40", 40, 999, 1, "undecided")]
    report = SweepResult(rows).to_json()
    assert {fit["graph"]: fit["exponent"] for fit in report["fits"]} == pytest.approx(
        {"ring": 2, "cactus:longest=3": 3, "cactus:longest=4": 4}
    )
    assert (len(report["groups"]), report["groups"][-1]["rounds"]["mean"]) == (52, 1)


def test_many_files_are_pooled_by_size():
    rows = [row(f"all.g6#{number}", 5 + number % 2, 3) for number in range(14)]
    groups = SweepResult(rows).to_json()["groups"]
    assert [(group["graph"], group["runs"]) for group in groups] == [("n=5", 7), ("n=6", 7)]


def test_the_cost_of_convergence_leaves_out_the_watch():
    result = cholla.sweep("ring:n=5", protocols="dijkstra-ring", seeds=3, jobs=1)
    runs = [cholla.run("ring:n=5", protocol="dijkstra-ring", seed=seed) for seed in range(3)]
    mean = mean_of(run.convergence.moves for run in runs)
    (group,) = result.to_json()["groups"]
    assert group["convergence_moves"]["mean"] == mean.value < group["moves"]["mean"] / 10
    assert (f" {mean} " in result.summary(), "leaves out" in result.summary()) == (True, True)
    assert "include the watch" in result.summary("moves")


def test_tables_keep_names_as_text(cli):
    graph = nx.path_graph(3)
    graph.name = "[a_b|$\\x{<i>%"
    result = cholla.sweep(graph, protocols="bfs", seeds=2, jobs=1)
    for name in ("t.md", "t.tex", "t.tex"):
        result.table(name, ["peak_bits"])
    assert Path("t.md").read_text().splitlines()[4].startswith(r"| \[a\_b\|\$\\x{\<i\>% | bfs ")
    *_, cells, _, end = Path("t.tex").read_text().splitlines()
    assert [cell.strip() for cell in cells.split(" & ")] == [
        r"{[}a\_b\textbar{}\$\textbackslash{}x\{\textless{}i\textgreater{}\%",
        *("bfs", "async", "2 of 2"),
        rf"{result.rows[0].peak_bits} $\pm$ 0 \\",
    ]
    assert end == r"\end{tabular}"


def test_a_table_replaces_no_text_of_the_users(cli):
    Path("paper.tex").write_text("My paper")
    done = cli("sweep", "--graph", "path:n=3", "--out", "s.csv", "--table", "paper.tex")
    assert (done.exit_code, Path("paper.tex").read_text()) == (2, "My paper")
    assert not Path("s.csv").exists()


@pytest.mark.parametrize(
    ("xs", "wanted"),
    [
        ([20, 40, 80], True),
        ([10, 20, 30, 40, 50], False),
        ([10, 100, 190], True),
        ([0, 9, 99], False),
    ],
)
def test_logarithms_suit_sizes_that_lie_far_apart(xs, wanted):
    assert suits_logarithms(xs) is wanted


def test_a_curve_is_against_the_size_or_else_a_parameter(panels):
    axes = panels(SweepResult([row(f"ring:n={n}", n, n * n) for n in (4, 8, 16)]))["rounds"]
    assert (axes.get_xlabel(), axes.get_xscale(), axes.get_yscale()) == ("vertices", "log", "log")
    assert axes.get_legend().get_texts()[0].get_text() == "exponent 2.00 ± 0.00"
    keys = {"protocols": ["dijkstra-ring", "bfs"], "params": {"K": [5, 6, 9]}, "seeds": 1}
    (axes,) = panels(cholla.sweep("ring:n=4", jobs=1, **keys), "peak_bits").values()
    assert (axes.get_xlabel(), axes.get_xscale()) == ("K", "linear")
    assert list(axes.containers[1][0].get_ydata()) == [3, 3, 4]


class Modest(Countdown):
    @cholla.at_most("moves")
    def loose(self, network):
        return 10**6 * network.n


@pytest.mark.parametrize("graphs", ["path:n=4", "path:n=4..6", "path:n=4..16*2"])
@pytest.mark.parametrize("corrupt", [0, 1])
def test_a_bound_is_on_its_own_measure_and_does_not_flatten_the_data(panels, graphs, corrupt):
    result = cholla.sweep(graphs, protocols=Modest, corrupt=corrupt, seeds=2, jobs=1)
    found = panels(result, ["rounds", "steps", "moves", "convergence_moves"])

    def names_it(axes):
        texts = axes.get_legend().get_texts() if axes.get_legend() else []
        return "loose, in moves (up to" in str([axes.get_xlabel(), *texts])

    assert list(map(names_it, found.values())) == [False, False, not corrupt, True]
    axes = found["convergence moves"]
    assert max(*axes.get_xlim(), *axes.get_ylim()) < 10**4

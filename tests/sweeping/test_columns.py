"""A sweep's columns for steps, parameters and measures, and its notice of a `sometimes`."""

import csv
import json
import os
from enum import Enum
from pathlib import Path
from xml.etree import ElementTree

import pytest

import cholla
from tests.support import Countdown


class Weighed(Countdown):
    m = cholla.Parameter(2)
    height = cholla.Parameter(lambda network: network.n + 1)

    @cholla.measure
    def load(self, network, config):
        return -sum(r.x for r in config.values()) / float(os.environ.get("SCALE", 8))

    @cholla.measure
    def n(self, network, config):
        return config[1].x > 0


class Tall(Countdown):
    @cholla.measure
    def height(self, network, config):
        return max(r.x for r in config.values())

    @cholla.sometimes(daemons=("central",))
    def high(self, network, config):
        return any(r.x == network.N for r in config.values())

    @cholla.sometimes(daemons=("central",))
    def negative(self, network, config):
        return any(r.x < 0 for r in config.values())


def sweep(graphs="path:n=4", **keys):
    defaults = {"protocols": [Weighed, Tall, "unison"], "seeds": 2, "jobs": 1, "out": "s.csv"}
    return cholla.sweep(graphs, **defaults | keys)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_each_cell_is_that_of_the_run_and_names_that_clash_say_whose_they_are():
    result = sweep(daemons=["central", "async"], params={"m": 5})
    protocols = {"Weighed": Weighed, "Tall": Tall, "unison": "unison"}
    titles = (
        {"m": "param.m", "height": "param.height"},
        {"n": "measure.n", "height": "measure.height"},
    )
    for cells in csv.DictReader(Path("s.csv").read_text().splitlines()):
        name = cells["protocol"]
        keys = {"daemon": cells["daemon"], "seed": int(cells["seed"])}
        params = {"m": 5} if name == "Weighed" else {}
        run = cholla.run("path:n=4", protocol=protocols[name], params=params, **keys)
        wanted = dict.fromkeys(["load", *titles[0].values(), *titles[1].values()], "")
        wanted |= {"n": 4, "m": 3, "steps": run.steps}
        wanted |= {f"convergence_{x}": getattr(run.convergence, x) for x in ("steps", "moves")}
        wanted |= {titles[0].get(key, key): value for key, value in run.params.items()}
        wanted |= {titles[1].get(key, key): each.total for key, each in run.measures.items()}
        assert {key: cells[key] for key in wanted} == {key: str(x) for key, x in wanted.items()}
    loaded = cholla.load_sweep("s.csv")
    assert (loaded.rows, loaded.to_json()["groups"]) == (result.rows, result.to_json()["groups"])


def test_it_resumes_from_any_cut_and_with_the_protocols_in_another_order():
    whole, data = sweep(), Path("s.csv").read_bytes()
    header = data.index(b"\n")
    for cut in (9, header - 30, header, header + 1, header + 90, len(data) - 20):
        Path("s.csv").write_bytes(data[:cut])
        assert sweep(protocols=["unison", Tall, Weighed]).rows == whole.rows
        assert sorted(Path("s.csv").read_bytes().splitlines()) == sorted(data.splitlines())


def test_a_measure_that_has_changed_is_not_mixed_with_the_stored_one(monkeypatch):
    sweep()
    monkeypatch.setenv("SCALE", "4")
    with pytest.raises(cholla.InputError, match="another total of load"):
        sweep(seeds=3)


Colour = Enum("Colour", "RED")


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        *((x, x) for x in ("12", "1,5", "", "TRUE", "=1+1", "'a", "inf", True, -3, 1e-7, 2.0)),
        ("a\nb", "a\\nb"),
        ("x" * 200_000, "x" * 197 + "..."),
        (None, "None"),
        (Colour.RED, "RED"),
        (frozenset({2, 1}), "[1, 2]"),
    ],
    ids=lambda value: repr(value)[:9],
)
def test_a_parameter_is_read_as_it_was_written(value, shown):
    protocol = type("Odd", (Countdown,), {"odd": cholla.Parameter(value)})
    for result in (sweep(protocols=protocol, seeds=1), cholla.load_sweep("s.csv")):
        assert repr(result.rows[0].params["odd"]) == repr(shown)
    assert ",=" not in Path("s.csv").read_text()


def test_a_spreadsheet_may_write_decimal_commas():
    rows = sweep(protocols=Weighed).rows
    header, rest = Path("s.csv").read_text().replace(",", ";").split("\n", 1)
    Path("s.csv").write_text(f"{header}\n{rest.replace('.', ',')}")
    assert any(row.measures["load"] % 1 for row in rows)
    assert sweep(protocols=Weighed, seeds=3).rows[:2] == rows


def test_a_total_that_is_no_number_is_refused():
    total = sweep(protocols=Weighed).rows[0].measures["load"]
    Path("s.csv").write_text(Path("s.csv").read_text().replace(str(total), "01. Mai"))
    with pytest.raises(cholla.InputError, match="line 2: load must be a number"):
        cholla.load_sweep("s.csv")


@pytest.mark.parametrize("sizes", [(3,), (3, 4, 5)])
def test_the_plot_has_a_panel_for_each_measure(sizes):
    sweep([f"path:n={n}" for n in sizes])
    with pytest.importorskip("matplotlib").rc_context({"svg.fonttype": "none"}):
        cholla.load_sweep("s.csv").plot("s.svg")
    texts = set(ElementTree.parse("s.svg").getroot().itertext())
    assert {"rounds", "total load", "total n", "total height"} <= texts
    assert any(text.startswith("\N{MINUS SIGN}") for text in texts)


def test_a_sometimes_that_held_in_no_run_is_named_also_after_resuming():
    keys = {"daemons": ["central", "async"], "seeds": 6}
    for result in (sweep(**keys), sweep(**keys), cholla.load_sweep("s.csv")):
        (notice,) = (text for text in result.notices if "never held" in text)
        assert notice.startswith("the claim negative of Tall is to hold sometimes")
        assert ("in 6 runs" in notice, result.stabilized) == (True, True)
    assert {row.sometimes.get("high") for row in result.rows} == {True, False, None}


def test_the_command_sums_up_the_measures(cli):
    arguments = ["sweep", "--graph", "path:n=4", "--protocol", f"{__file__}:Tall", "bfs"]
    arguments += ["--seeds", 2, "--jobs", 1, "--out", "s.csv"]
    assert "total height" in cli(*arguments).stdout
    tall, bfs = json.loads(cli(*arguments, "--json").stdout)["groups"]
    most = max(row.measures.get("height", 0) for row in cholla.load_sweep("s.csv").rows)
    assert (tall["measures"]["height"]["max"], bfs["measures"]) == (most, {})

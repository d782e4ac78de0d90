"""`impact` with a protocol's own measures, faults, ghosts and `sometimes` claims."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

import cholla
from tests.impacts.test_quick_way import Painter
from tests.support import Distance, Number


class Watched(Distance):
    @cholla.measure
    def error(self, network, config):
        return sum(abs(config[v].x - x) for v, x in self.expected(network).items()) / 4

    @cholla.measure
    def faults(self, network, config):
        return -1 - len(network.down)

    @cholla.fault
    def forget(self, view):
        return Number(0)

    @cholla.fault
    def slip(self, view):
        return cholla.chance(view.own, Number(view.own.x + 1))

    @cholla.fault
    def anything(self, view):
        return cholla.any_of(*map(Number, range(view.N + 1)))

    @cholla.sometimes
    def last_is_root(self, network, config):
        return config[network.n].x == 0

    @cholla.sometimes
    def all_are_far(self, network, config):
        return all(r.x > 9 for r in config.values())


def test_a_measure_ranks_the_places_in_the_table_the_files_and_the_picture(cli):
    arguments = ["impact", "--graph", "path:n=4", "--protocol", f"{__file__}:Watched", "--jobs", 1]
    arguments += ["--measure", "error", "--out", "a.csv", "--draw", "a.svg", "--save", "a.toml"]
    assert "error" in cli(*arguments).stdout
    report = json.loads(cli(*arguments, "--json").stdout)
    for place, row in zip(
        report["places"], csv.DictReader(Path("a.csv").read_text().splitlines()), strict=True
    ):
        faults = [
            cholla.Fault("set", at="start", vertices=place["vertices"], values={"x": x})
            for x in range(5)
        ]
        runs = [
            cholla.run("path:n=4", protocol=Watched, start="legitimate", faults=[f]) for f in faults
        ]
        worst = max(run.faults[0].measures["error"].total for run in runs)
        assert (place["error"], float(row["error"])) == (worst, worst)
        assert (place["faults"], row["faults"], int(row["measure.faults"]) < 0) == (4, "4", True)
    most = max(place["error"] for place in report["places"])
    again = cholla.run("a.toml", protocol=Watched).faults[0]
    assert report["worst"]["error"] == again.measures["error"].total == most
    assert f"{most:.3g}" in set(ElementTree.parse("a.svg").getroot().itertext())


def test_a_total_of_minus_one_is_drawn_as_no_failure(tmp_path):
    keys = {"protocol": Watched, "kind": "forget", "daemon": "central", "draw": tmp_path / "a.svg"}
    result = cholla.impact("star:n=3", measure="faults", **keys)
    texts = set(ElementTree.parse(keys["draw"]).getroot().itertext())
    assert (result.worst.measures["faults"], "-1" in texts, "!" in texts) == (-1, True, False)


@pytest.mark.parametrize(
    ("kind", "N", "faults", "is_sample", "saved_as"),
    [
        ("forget", 4, [0, 1, 1, 1], False, "forget"),
        ("slip", 4, [1] * 4, False, "set"),
        ("anything", 4, [4] * 4, False, "set"),
        ("anything", 70, [2] * 4, True, "set"),
        ("crash", 4, [1] * 4, False, "crash"),
    ],
)
def test_a_kind_is_taken_at_each_vertex(kind, N, faults, is_sample, saved_as):
    result = cholla.impact("path:n=4", protocol=Watched, kind=kind, params={"N": N}, samples=2)
    assert ([place.faults for place in result.places], result.stabilized) == (faults, True)
    assert (result.worst.is_sample, result.worst_case.faults[0].kind) == (is_sample, saved_as)
    assert cholla.run(result.worst_case).faults[0].recovery_rounds == result.worst.recovery_rounds


@pytest.mark.parametrize(
    ("keys", "hint"),
    [
        ({"kind": "forgett"}, "'forget'"),
        ({"measure": "eror"}, "'error'"),
        ({"kind": "loss"}, "loss"),
    ],
)
def test_an_unknown_name_is_refused(keys, hint):
    with pytest.raises(cholla.InputError, match=f"unknown.*{hint}"):
        cholla.impact("path:n=3", protocol=Watched, **keys)


def test_a_sometimes_that_held_after_no_fault_gets_a_notice():
    result = cholla.impact("path:n=4", protocol=Watched)
    (notice,) = result.notices
    assert ("all_are_far" in notice, "in 16 runs" in notice, result.stabilized) == (True,) * 3


def test_a_ghost_is_not_corrupted_and_is_no_value():
    result = cholla.impact("path:n=3", protocol=Painter)
    assert [place.faults for place in result.places] == [1, 2, 1]
    assert set(result.worst.worst_fault.values) == {"colour"}

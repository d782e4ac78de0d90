"""Sweeps that earlier releases stored, and rows whose format is outdated."""

import json
import os
import shutil
from pathlib import Path

import attrs
import networkx as nx

import cholla
from cholla.protocols.catalogue import PROTOCOLS

STORED = Path(__file__).parents[1] / "stored" / "format-1"


def test_a_stored_sweep_opens_and_resumes(cli):
    shutil.copy(STORED / "sweep.csv", "s.csv")
    os.truncate("s.csv", os.path.getsize("s.csv") // 2)
    result = cholla.sweep(STORED / "sweep.toml", out="s.csv", jobs=1)
    stored = cholla.load_sweep(STORED / "sweep.csv").rows
    for row, old in zip(result.rows, stored, strict=True):
        if (row.protocol, row.verdict) == ("dijkstra-ring", "stabilized"):
            assert (row.format, old.format, row.rounds <= old.rounds) == (2, 1, True)
            row = attrs.evolve(row, format=1, rounds=old.rounds)
        assert row == old
    assert result.counts == {"stabilized": 16, "violated": 0, "undecided": 0, "skipped": 16}


def test_only_recoveries_of_protocols_that_are_not_silent_have_format_2():
    options = {"protocols": ["bfs", "unison"], "corrupt": [0, 1], "seeds": 1, "jobs": 1}
    rows = cholla.sweep("ring:n=5", **options).rows
    assert [row.format for row in rows] == [1, 1, 1, 2]
    cut_short = cholla.sweep("ring:n=30", max_rounds=1, **options).rows
    assert {(row.verdict, row.format) for row in cut_short} == {("undecided", 1)}


def ring_rounds(report):
    groups = [group for group in report["groups"] if group["protocol"] == "dijkstra-ring"]
    return [group["rounds"] and group["rounds"]["max"] for group in groups]


def test_outdated_rounds_are_announced_and_still_count(cli, caplog):
    shutil.copy(STORED / "sweep.csv", "s.csv")
    loaded = cholla.load_sweep("s.csv")
    done = cli("sweep", STORED / "sweep.toml", "--out", "s.csv", "--json")
    (notice,) = loaded.notices
    assert notice.startswith("in 8 rows of dijkstra-ring, rounds include")
    assert (notice in caplog.text, notice in done.stderr) == (True, True)
    for report in (loaded.to_json(), json.loads(done.stdout)):
        assert (ring_rounds(report), notice in report["notices"]) == ([2, 203, 7, 209], True)
    assert Path("s.csv").read_bytes() == (STORED / "sweep.csv").read_bytes()


def test_outdated_rounds_are_announced_beside_new_ones_and_can_be_run_again(cli):
    def resume():
        return cholla.sweep(STORED / "sweep.toml", out="s.csv", jobs=1)

    *kept, _ = (STORED / "sweep.csv").read_text().splitlines(keepends=True)
    Path("s.csv").write_text("".join(kept))
    for result in (resume(), cholla.load_sweep("s.csv")):
        assert sum(row.format == 2 for row in result.rows) == 1
        assert (len(result.rows), "in 7 rows" in result.notices[-1]) == (32, True)
    rest = [line for line in kept if not ("dijkstra-ring" in line and "stabilized" in line)]
    Path("s.csv").write_text("".join(rest))
    assert max(ring_rounds(resume().to_json())) < 200
    assert cholla.load_sweep("s.csv").notices == ()


def test_outdated_rows_of_a_users_protocol_are_recognized(cli):
    class Ring(PROTOCOLS["dijkstra-ring"]):
        pass

    def sweep():
        return cholla.sweep("ring:n=4", protocols=Ring, corrupt=1, seeds=2, jobs=1, out="s.csv")

    assert not any("rows of Ring" in notice for notice in sweep().notices)
    Path("s.csv").write_text(Path("s.csv").read_text().replace(",,2,s", ",,1,s"))
    for result in (sweep(), cholla.load_sweep("s.csv")):
        assert "in 2 rows of Ring" in result.notices[-1]


def test_stored_rows_of_format_2_open_and_repeat():
    stored = STORED.with_name("sweep-format-2")
    loaded = cholla.load_sweep(stored / "sweep.csv")
    assert loaded.rows == cholla.sweep(stored / "sweep.toml", jobs=1).rows
    assert next((row.format, row.rounds) for row in loaded.rows if row.corrupt) == (2, 4)
    assert not loaded.notices


def test_a_stored_sweep_in_windows_1252_opens_and_resumes(tmp_path):
    out = shutil.copy(STORED.with_name("windows-1252") / "sweep.csv", tmp_path)
    old = cholla.load_sweep(out).rows
    assert [row.graph for row in old] == ["Køge"] * 2
    graph = nx.path_graph(3)
    graph.name = "Køge"
    rows = cholla.sweep(graph, protocols="bfs", seeds=3, jobs=1, out=out).rows
    assert (rows[:2], cholla.load_sweep(out).rows) == (old, rows)

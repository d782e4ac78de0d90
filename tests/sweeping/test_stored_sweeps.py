"""Sweeps that earlier releases stored, and rows whose format is outdated."""

import codecs
import json
import os
import shutil
from pathlib import Path

import attrs
import networkx as nx
import pytest

import cholla
from cholla.protocols.catalogue import PROTOCOLS
from cholla.sweeping import results_file

STORED = Path(__file__).parents[1] / "stored" / "format-1"


def as_in(old, row):
    """Return a row without what the format of an older one lacks."""
    added = dict.fromkeys(["steps", "convergence_steps", "convergence_moves", "silent"])
    return attrs.evolve(row, format=old.format, params={}, **added)


def test_a_stored_sweep_opens_and_resumes(cli):
    shutil.copy(STORED / "sweep.csv", "s.csv")
    os.truncate("s.csv", os.path.getsize("s.csv") // 2)
    result = cholla.sweep(STORED / "sweep.toml", out="s.csv", jobs=1)
    stored = cholla.load_sweep(STORED / "sweep.csv").rows
    for row, old in zip(result.rows, stored, strict=True):
        if (row.protocol, row.verdict) == ("dijkstra-ring", "stabilized"):
            assert (row.format, old.format, row.rounds <= old.rounds) == (3, 1, True)
            row = attrs.evolve(row, rounds=old.rounds)
        assert as_in(old, row) == old
    assert result.counts == {"stabilized": 16, "violated": 0, "undecided": 0, "skipped": 16}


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
        assert sum(row.format == 3 for row in result.rows) == 1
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
    lines = [line.split(",") for line in Path("s.csv").read_text().splitlines()]
    short = (",".join([*cells[:20], cells[-1]]).replace(",,3,s", ",,1,s") for cells in lines)
    Path("s.csv").write_text("\n".join(short))
    for result in (sweep(), cholla.load_sweep("s.csv")):
        assert "in 2 rows of Ring" in result.notices[-1]


def test_stored_rows_of_format_2_open_and_repeat():
    stored = STORED.with_name("sweep-format-2")
    loaded = cholla.load_sweep(stored / "sweep.csv")
    again = cholla.sweep(stored / "sweep.toml", jobs=1).rows
    assert loaded.rows == tuple(map(as_in, loaded.rows, again))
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


def test_stored_rows_of_format_3_open_and_resume(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED.with_name("sweep-format-3"), tmp_path / "copy"))
    old = cholla.load_sweep("sweep.csv").rows
    assert (old[-1].params, old[-1].sometimes) == (
        {"N": 3, "m": 1, "mood": "=calm"},
        {"flat": True, "overflowed": False},
    )
    keys = {"protocols": ["falling.py:Falling", "bfs"], "daemons": "central", "jobs": 1}
    assert cholla.sweep("path:n=3", seeds=2, **keys).rows == old
    assert len(cholla.sweep("path:n=3", seeds=3, out="sweep.csv", **keys).rows) == 6


@pytest.fixture
def older(tmp_path):
    """A file of format 2, and a function that extends its sweep to so many seeds."""
    stored = STORED.with_name("sweep-format-2")
    out = Path(shutil.copy(stored / "sweep.csv", tmp_path))
    return out, lambda seeds: cholla.sweep(stored / "sweep.toml", seeds=seeds, out=out, jobs=1)


def test_a_file_gets_the_new_columns_and_keeps_all_else(older):
    out, extend = older
    old, text = cholla.load_sweep(out).rows, out.read_text().replace(",", ";")
    out.write_bytes(
        codecs.BOM_UTF8 + f"sep=;\n{text};;\nring:n=5;dijk".replace("\n", "\r\n").encode()
    )
    out.chmod(0o640)
    rows = extend(3).rows
    assert (cholla.load_sweep(out).rows, out.stat().st_mode & 0o777) == (rows, 0o640)
    assert tuple(row for row in rows if row.seed < 2) == old
    assert all(row.steps and row.params["K"] for row in rows if row.seed == 2)
    assert out.read_bytes().startswith(codecs.BOM_UTF8 + b"sep=;\r\ngraph;")
    assert out.read_bytes().count(b"\r\n") == out.read_bytes().count(b"\n") == 9


def test_a_migration_that_fails_loses_nothing(older, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    out, extend = older
    before = out.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(cholla.InputError, match="No space"):
        extend(3)
    assert [each.read_bytes() for each in out.parent.iterdir()] == [before]


def test_a_file_stays_locked_after_its_migration(older, monkeypatch):
    out, extend = older
    with out.open("rb") as opened_before:

        def write_fully(file, data, path, write=results_file.write_fully):
            with out.open("rb") as other, pytest.raises(cholla.InputError, match="writing to it"):
                results_file._lock(other, out)
            write(file, data, path)

        monkeypatch.setattr(results_file, "write_fully", write_fully)
        assert len(extend(3).rows) == 6
        with pytest.raises(cholla.InputError, match="writing to it"):
            results_file._lock(opened_before, out)


def test_a_stored_plan_with_an_expiry_gives_its_rows():
    folder = STORED.with_name("time")
    rows = cholla.sweep(folder / "sweep.toml", jobs=1).rows
    assert rows == cholla.load_sweep(folder / "sweep.csv").rows
    assert {row.verdict for row in rows} == {"stabilized"}

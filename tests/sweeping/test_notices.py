"""A sweep says what its runs say, and what its figures include."""

import json
from pathlib import Path

import pytest

import cholla
from cholla.sweeping.run_notices import run_notices


def test_a_notice_of_many_runs_is_given_once():
    idle = cholla.Fault("loss", duration=1)
    (notice,) = cholla.run("path:n=3", protocol="bfs", faults=[idle]).notices
    result = cholla.sweep(["path:n=3", "ring:n=3"], protocols="bfs", faults=idle, seeds=3, jobs=1)
    assert result.notices == (notice,)


def test_notices_that_differ_only_in_numbers_crowd_out_no_other():
    many = [f"nothing happened after move {move:,}" for move in range(2000)]
    *shown, rest = run_notices([], [*many, "the last of another kind"])
    assert (len(shown), shown[-1]) == (4, "the last of another kind")
    assert rest.startswith("and 1,997 more notices")


def test_what_was_not_judged_is_still_named_when_no_run_is_left(tmp_path):
    changes = [
        cholla.Fault(kind, edges=[(0, 1)], at=at)
        for kind, at in (("remove-edge", "start"), ("add-edge", "silence"))
    ]
    what, out = {"seeds": 2, "faults": changes, "jobs": 1}, tmp_path / "s.csv"
    gaps = cholla.run("path:n=3", protocol="bfs", faults=changes).unjudged
    assert gaps
    for _ in range(2):
        assert cholla.sweep("path:n=3", protocols="bfs", out=out, **what).notices == gaps
    assert cholla.load_sweep(out).notices == gaps


@pytest.mark.parametrize(("protocol", "is_watched"), [("unison", True), ("bfs", False)])
def test_moves_that_include_the_watch_for_closure_say_so(cli, protocol, is_watched):
    what = ["--graph", "ring:n=4", "--protocol", protocol, "--seeds", 1, "--jobs", 1]
    done = cli("sweep", *what, "--out", "s.csv", "--plot", "p.svg")
    texts = done.stdout, done.stderr, Path("p.svg").read_text()
    assert ["the watch for closure" in text for text in texts] == [is_watched] * 3
    printed = json.loads(cli("sweep", *what, "--out", "s.csv", "--json").stdout)
    for report in (printed, cholla.load_sweep("s.csv").to_json()):
        assert report["groups"][0]["moves_include_watch"] is is_watched

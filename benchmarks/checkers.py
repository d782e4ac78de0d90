"""`check` beside Spin, Storm and release 1. Every side must also give the right answer."""

from __future__ import annotations

import json
import math
import shutil
from collections.abc import Iterator
from functools import partial
from tempfile import TemporaryDirectory

from benchmarks.measuring import RELEASE_1, ROOT, Figures, command_line, in_turn, row, timed
from benchmarks.tables import Row

PEERS = ROOT / "benchmarks/peers"


def _dijkstra(n: int) -> Figures:
    flags = ("--graph", f"ring:n={n}", "--param", f"K={n}", "--daemon", "central")
    figures = command_line("check", "--protocol", "dijkstra-ring", *flags)
    assert figures["worst_steps"] == 3 * n * (n - 1) // 2 - n - 1
    return figures


def _herman(n: int) -> Figures:
    figures = command_line("check", "--protocol", "herman", "--graph", f"ring:n={n}")
    right = 4 * math.prod((n + i) // 3 for i in range(3)) / n
    assert math.isclose(figures["worst_expected_steps"], right, rel_tol=1e-6)
    return figures


def _spin(n: int) -> Figures:
    """Only the search is timed, not generating and compiling it."""
    if not shutil.which("spin"):
        raise SystemExit("this needs Spin: apt-get install spin")
    with TemporaryDirectory() as folder:
        timed("spin", f"-DN={n}", "-a", PEERS / "dijkstra.pml", cwd=folder)
        timed("cc", "-O2", "-DNOREDUCE", "-DMEMLIM=16000", "-o", "pan", "pan.c", cwd=folder)
        table = f"-w{math.ceil(math.log2(4 * n**n))}"
        figures = timed("./pan", "-a", table, cwd=folder)
    assert "errors: 0" in figures["output"]
    assert "not completed" not in figures["output"]
    return figures


def _storm(n: int) -> Figures:
    figures = timed(ROOT / "build/storm/bin/python", "-P", PEERS / "storm_herman.py", n)
    answer = json.loads(figures["output"].splitlines()[-1])["worst_expected_steps"]
    assert math.isclose(answer, 4 * math.prod((n + i) // 3 for i in range(3)) / n, rel_tol=1e-3)
    return figures


def _faster(work: str, sides: list[Figures], times: int) -> Row:
    ours, theirs = (side["seconds"] for side in sides)
    return row(work, ours, theirs, "s", f"≥ {times}", speedup=True)


def check() -> Iterator[Row]:
    yield _faster(
        "`dijkstra-ring`, n = K = 7, against Spin",
        in_turn(partial(_dijkstra, 7), partial(_spin, 7)),
        6,
    )
    yield _faster(
        "`herman`, n = 15, against Storm", in_turn(partial(_herman, 15), partial(_storm, 15)), 10
    )
    flags = ("--protocol", PEERS / "plain_ring.py", "--graph", "ring:n=7", "--daemon", "central")
    plain = partial(command_line, "check", *flags)
    sides = in_turn(plain, partial(plain, python=RELEASE_1))
    assert [side["worst_steps"] for side in sides] == [55, 55]
    yield _faster("the same ring of 7 with a plain `legitimate`, against release 1", sides, 2)


def check_large() -> Iterator[Row]:
    yield _faster("`dijkstra-ring`, n = K = 8, against Spin", [_dijkstra(8), _spin(8)], 15)
    for work, figures, allowed in (
        ("`herman`, n = 19: 1008/19 steps", _herman(19), 2000),
        ("`dijkstra-ring`, n = K = 9: 98 steps", _dijkstra(9), 4000),
    ):
        work += f" in {figures['seconds']:,.0f} s; memory against the allowance"
        yield row(work, figures["megabytes"], allowed, "MB", "≤ 1")

"""`check` beside Spin and Storm. Every side must also give the right answer."""

from __future__ import annotations

import json
import math
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import ROOT, Figures, Side, command_line, in_turn, row, timed
from benchmarks.peers.dijkstra import promela
from benchmarks.tables import Row

PEERS = ROOT / "benchmarks/peers"
_SPIN_FLAGS = ("-DNOREDUCE", "-DNOFAIR", "-DNOBOUNDCHECK", "-DSFH", "-DMEMLIM=16000")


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
        Path(folder, "ring.pml").write_text(promela(n), encoding="utf-8")
        timed("spin", "-a", "ring.pml", cwd=folder)
        timed("cc", "-O2", *_SPIN_FLAGS, "-o", "pan", "pan.c", cwd=folder)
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


def _beside(work: str, ours: Side, theirs: Side, target: str = "") -> Row:
    mine, other = (side["seconds"] for side in in_turn(ours, theirs))
    return row(work, mine, other, "s", target, speedup=True)


def check() -> Iterator[Row]:
    work = "`dijkstra-ring`, n = K = 7, against Spin"
    yield _beside(work, partial(_dijkstra, 7), partial(_spin, 7))
    work = "`herman`, n = 15, against Storm's hybrid engine"
    yield _beside(work, partial(_herman, 15), partial(_storm, 15))

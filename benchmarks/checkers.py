"""`check` beside Spin, NuSMV and Storm. Every side must also give the right answer."""

from __future__ import annotations

import json
import math
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.measuring import ROOT, Figures, Side, command_line, in_turn, row, timed
from benchmarks.peers.dijkstra import promela, promela_on_links, smv, smv_order
from benchmarks.tables import Row

PEERS = ROOT / "benchmarks/peers"
_SECONDS_FOR_SPIN = 60
_SPIN_FLAGS = ("-DNOREDUCE", "-DNOFAIR", "-DNOBOUNDCHECK", "-DSFH", "-DMEMLIM=16000")


def _dijkstra(n: int) -> Figures:
    flags = ("--graph", f"ring:n={n}", "--param", f"K={n}", "--daemon", "central")
    figures = command_line("check", "--protocol", "dijkstra-ring", *flags)
    assert figures["verdict"] == "stabilized"
    assert figures["worst_steps"] in (None, 3 * n * (n - 1) // 2 - n - 1)
    return figures


def _herman(n: int) -> Figures:
    figures = command_line("check", "--protocol", "herman", "--graph", f"ring:n={n}")
    right = 4 * math.prod((n + i) // 3 for i in range(3)) / n
    assert math.isclose(figures["worst_expected_steps"], right, rel_tol=1e-6)
    return figures


def _pan(model: str, states: int, seconds: int = 3_600) -> Figures:
    """Only the search is timed, not generating and compiling. It stops when its time is up."""
    if not shutil.which("spin"):
        raise SystemExit("this needs Spin: apt-get install spin")
    with TemporaryDirectory() as folder:
        Path(folder, "ring.pml").write_text(model, encoding="utf-8")
        timed("spin", "-a", "ring.pml", cwd=folder)
        timed("cc", "-O2", *_SPIN_FLAGS, "-o", "pan", "pan.c", cwd=folder)
        table = f"-w{min(math.ceil(math.log2(4 * states)), 29)}"
        limit = ("timeout", "--preserve-status", "--signal=INT", seconds)
        return timed(*limit, "./pan", "-a", "-m1000000", table, cwd=folder, may_fail=True)


def _spin(n: int) -> Figures:
    figures = _pan(promela(n), n**n)
    assert "errors: 0" in figures["output"]
    assert "not completed" not in figures["output"]
    return figures


def _nusmv(n: int) -> Figures:
    with TemporaryDirectory() as folder:
        Path(folder, "ring.smv").write_text(smv(n), encoding="utf-8")
        Path(folder, "order").write_text(smv_order(n), encoding="utf-8")
        python = ROOT / "build/nusmv/bin/python"
        figures = timed(python, "-I", PEERS / "nusmv_ring.py", "ring.smv", "order", cwd=folder)
    assert figures["output"].strip() == "True"
    return figures


def _storm(n: int) -> Figures:
    figures = timed(ROOT / "build/storm/bin/python", "-P", PEERS / "storm_herman.py", n)
    answer = json.loads(figures["output"].splitlines()[-1])["worst_expected_steps"]
    assert math.isclose(answer, 4 * math.prod((n + i) // 3 for i in range(3)) / n, rel_tol=1e-3)
    return figures


def _beside(work: str, ours: Side, theirs: Side, target: str = "", times: int = 3) -> Row:
    mine, other = (side["seconds"] for side in in_turn(ours, theirs, times=times))
    return row(work, mine, other, "s", target, speedup=True)


def symbolic() -> Iterator[Row]:
    for protocol, graph, daemon, steps, *flags in (
        ("dijkstra-ring", "ring:n=20", "central", None, "--param", "K=20"),
        ("dijkstra-3", "ring:n=30", "central", None),
        ("dijkstra-3", "ring:n=20", "distributed", None),
        ("matching", "ring:n=64", "central", None),
        ("mis", "grid:rows=8,cols=8", "distributed", None),
        ("bfs", "path:n=12", "central", None, "--param", "N=12"),
        ("dijkstra-ring", "ring:n=12", "central", 185, "--param", "K=12"),
        ("dijkstra-ring", "ring:n=10", "distributed", 124, "--param", "K=10"),
        ("dijkstra-3", "ring:n=16", "central", 396),
        ("dijkstra-3", "ring:n=16", "distributed", 396),
        ("matching", "ring:n=24", "central", 68),
        ("mis", "grid:rows=5,cols=5", "distributed", 341),
        ("bfs", "path:n=8", "central", 97, "--param", "N=8"),
        ("unison", "path:n=20", "synchronous", 39),
    ):
        case = ("--protocol", protocol, "--graph", graph, "--daemon", daemon, *flags)
        figures = command_line("check", *case, "--engine", "symbolic", *["--steps"] * bool(steps))
        assert figures["verdict"] == "stabilized"
        assert steps in (None, figures["worst_steps"])
        yield {
            "instance": f"`{protocol}`, `{graph}`, `{daemon}`",
            "configurations": f"10^{math.log10(figures['configurations']):.0f}",
            "with `--steps`": steps or "",
            "seconds": f"{figures['seconds']:.1f}",
            "MB": round(figures["megabytes"]),
        }


def check() -> Iterator[Row]:
    work = "`dijkstra-ring`, n = K = 8, against Spin"
    yield _beside(work, partial(_dijkstra, 8), partial(_spin, 8), "≥ 100", times=1)
    for n, target in ((9, "≥ 10"), (11, "")):
        work = f"`dijkstra-ring`, n = K = {n}, against NuSMV"
        yield _beside(work, partial(_dijkstra, n), partial(_nusmv, n), target)
    work = "`herman`, n = 15, against Storm's hybrid engine"
    yield _beside(work, partial(_herman, 15), partial(_storm, 15))


def links() -> Iterator[Row]:
    for n, K in ((4, 6), (4, 7), (8, 14), (8, 15)):
        right, began = "stabilized" if 2 * n - 1 <= K else "violated", perf_counter()
        flags = ("--protocol", "dijkstra-ring", "--graph", f"ring:n={n}", "--param", f"K={K}")
        assert command_line("check", *flags, "--in-flight", 1, may_fail=True)["verdict"] == right
        ours = perf_counter() - began
        spin = _pan(promela_on_links(n, K), K ** (2 * n), _SECONDS_FOR_SPIN)
        is_refuted = "errors: 1" in spin["output"]
        has_answered = is_refuted or "not completed" not in spin["output"]
        assert not has_answered or is_refuted == (right == "violated")
        yield {
            "ring": n,
            "K": K,
            "verdict": right,
            "Cholla": f"{ours:.1f} s",
            "Spin": f"{'' if has_answered else 'no answer in '}{spin['seconds']:.1f} s",
        }

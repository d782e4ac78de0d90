"""Timing things side by side, each in a process of its own."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from time import perf_counter
from typing import Any

from benchmarks.tables import Row

ROOT = Path(__file__).parents[1]

Figures = dict[str, Any]
Side = Callable[[], Figures]


def timed(*command: object, cwd: Path | str = ROOT, may_fail: bool = False) -> Figures:
    """Return a whole command's `output`, `seconds` and peak `megabytes`."""
    words, began = list(map(str, command)), perf_counter()
    # Installed code is compiled once, and so should the checkout's be.
    env = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    with TemporaryFile("w+") as out, TemporaryFile("w+") as err:
        process = subprocess.Popen(words, cwd=cwd, env=env, stdout=out, stderr=err)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = perf_counter() - began, status
        out.seek(0)
        err.seek(0)
        if status and not may_fail:
            raise SystemExit(f"{' '.join(words)} failed:\n{out.read()}{err.read()}")
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        return {"output": out.read(), "seconds": seconds, "megabytes": megabytes}


def measure(workload: str, **arguments: Any) -> Figures:
    done = timed(sys.executable, "-m", "benchmarks.workloads", workload, json.dumps(arguments))
    return dict(json.loads(done["output"]))


def command_line(*arguments: object, may_fail: bool = False) -> Figures:
    """Time a whole command of Cholla's, start-up included."""
    with TemporaryDirectory() as folder:
        done = timed(
            sys.executable, "-m", "cholla", *arguments, "--json", cwd=folder, may_fail=may_fail
        )
    return {**json.loads(done["output"]), **done}


def in_turn(*sides: Side, times: int = 3) -> list[Figures]:
    """Alternate the sides, so that a busy spell hits all alike, and keep each one's median."""
    laps = [[side() for side in sides] for _ in range(times)]
    ranked = (sorted(side, key=each_move) for side in zip(*laps, strict=True))
    return [side[times // 2] for side in ranked]


def each_move(figures: Figures) -> float:
    return float(figures["seconds"] / figures.get("moves", 1))


def row(
    work: str, ours: float, baseline: float, unit: str, target: str = "", speedup: bool = False
) -> Row:
    """`target` bounds the ratio of the two figures, as in "≥ 0.7"; for a `speedup`, its inverse."""
    ratio, verdict = baseline / ours if speedup else ours / baseline, ""
    if target:
        bound = float(target[2:])
        verdict = "yes" if (ratio >= bound if target[0] == "≥" else ratio <= bound) else "**no**"
    shown = [f"{figure:,.{0 if figure >= 100 else 1}f} {unit}" for figure in (ours, baseline)]
    columns = ("work", "measured", "baseline", "ratio", "target", "met")
    return dict(zip(columns, (work, *shown, f"{ratio:.2f}", target, verdict), strict=True))

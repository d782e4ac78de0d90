"""Whole runs between OS processes: their time, and the memory of all those processes together."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import sleep

import psutil

import cholla
from benchmarks.measuring import command_line, in_turn, row
from benchmarks.tables import Row


def _corrupted_and_killed(n: int, folder: str) -> Path:
    graph = cholla.load_graph(source := f"cactus:n={n},seed=1")
    leaf = max(v for v in graph if len(graph[v]) == 1)
    faults = [cholla.Fault("corrupt", count=3), cholla.Fault("crash", vertices=[leaf])]
    scenario = cholla.Scenario(source, daemon="network", expiry=100, faults=faults)
    cholla.save_scenario(scenario, path := Path(folder, f"{n}.toml"))
    return path


def _peak_megabytes(scenario: Path) -> float:
    """A page that several processes share counts once, by Linux's proportional set size."""
    peak = 0
    words = [sys.executable, "-m", "cholla", "run", str(scenario)]
    with psutil.Popen(words, stdout=subprocess.DEVNULL) as command:
        while command.poll() is None:
            with suppress(psutil.NoSuchProcess):
                processes = [command, *command.children()]
                peak = max(peak, sum(each.memory_full_info().pss for each in processes))
            sleep(0.1)
    return peak / 1e6


def network() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        small, large = (_corrupted_and_killed(n, folder) for n in (40, 200))
        few, many = in_turn(*(partial(command_line, "run", path) for path in (small, large)))
        least, most = map(_peak_megabytes, (small, large))
    work = "`mvs1` on the mission's cactus of 40, corrupted and with one kill"
    yield row(f"{work}, against the allowance", few["seconds"], 10, "s", "≤ 1")
    yield row("its memory, against the allowance", least, 400, "MB", "≤ 1")
    yield row("the same run on a cactus of 200, against 40", many["seconds"], few["seconds"], "s")
    yield row("its memory", most, least, "MB")

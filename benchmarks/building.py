"""What it costs to build on another protocol, against writing the same rule by hand."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from benchmarks.measuring import ROOT, command_line, each_move, in_turn, measure, row
from benchmarks.tables import Row

_GRID = "grid:rows=40,cols=40"


def _against_both(work: str, figures: list[float], unit: str) -> Row:
    ours, plain, tuned = figures
    return {
        **row(work, ours, plain, unit, "≤ 1.2"),
        "against the tuned rule": f"{ours / tuned:.2f}",
    }


def building() -> Iterator[Row]:
    for name, how in (("Hierarchical", "first_of"), ("Collateral", "then")):
        rules = [
            f"{ROOT}/tests/composed.py:{name}",
            f"{ROOT}/benchmarks/peers/by_hand.py:{name}",
            f"{ROOT}/tests/composed.py:{name}ByHand",
        ]
        for daemon in ("async", "synchronous"):
            runs = (partial(measure, "run", graph=_GRID, daemon=daemon, protocol=x) for x in rules)
            times = [1e6 * each_move(figures) for figures in in_turn(*runs, times=5)]
            yield _against_both(f"`{how}` above `bfs`, a run under `{daemon}`", times, "µs/move")
        for work, *words in (
            ("`stress`", "stress", "--examples", "300"),
            ("`check` of a path of 6", "check", "--graph", "path:n=6"),
        ):
            commands = (partial(command_line, *words, "--jobs", 1, "--protocol", x) for x in rules)
            times = [figures["seconds"] for figures in in_turn(*commands)]
            yield _against_both(f"`{how}` above `bfs`, {work}", times, "s")
    run = partial(measure, "run", graph="cactus:n=500", start="clean")
    # Both come from one file, so that the same modules are loaded before the clock starts.
    protocols = (f"{ROOT}/benchmarks/capped.py:{name}" for name in ("Capped", "Mvs1"))
    ours, theirs = map(each_move, in_turn(*(partial(run, protocol=x) for x in protocols), times=5))
    work = "`mvs1` with one layer replaced, against `mvs1`"
    yield {**row(work, 1e6 * ours, 1e6 * theirs, "µs/move", "≤ 1.2"), "against the tuned rule": ""}

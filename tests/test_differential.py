"""The tools, held against each other. `make differential` runs this on thousands of protocols."""

import os
import random
from collections import Counter

import pytest

import cholla
from cholla import Fault
from cholla.runtime.monitor.closure import ClosureWatch
from tests.support import EVERY_DAEMON
from tests.tables import Table, any_table

PROTOCOLS = int(os.environ.get("CHOLLA_PROTOCOLS", "60"))
PARTS = 4


def some_faults(dice, daemon):
    kinds = ["corrupt", "reset", "pause", "byzantine"]
    kinds += ["loss", "reorder", "partition", "corrupt-messages"] * (daemon == "async")
    return [
        Fault(
            kind,
            at=dice.choice(["start", "silence", {"move": dice.randrange(9)}, {"round": 2}]),
            count=dice.randint(1, 2),
            duration=None if kind in ("corrupt", "reset") else dice.randint(1, 12),
        )
        for kind in dice.choices(kinds, k=dice.randrange(4))
    ]


def hold_against_each_other(table, folder):
    protocol, dice = table.protocol(), random.Random(table.seed)
    trace, saved = folder / "run.trace", folder / "case.toml"

    def run(source, **options):
        result = cholla.run(source, protocol=protocol, trace=trace, **options)
        assert cholla.replay(trace, protocol=protocol).to_json() == result.to_json(), table.seed
        return result

    def faulted(daemon):
        faults, seed = some_faults(dice, daemon), dice.randrange(1000)
        return run(
            table.graph,
            daemon=daemon,
            seed=seed,
            faults=faults,
            closure_rounds=6,
            max_rounds=2000 if daemon == table.daemon else 60,
        )

    faulted(dice.choice(EVERY_DAEMON))
    checked = cholla.check(protocol, table.graph, unfair=table.seed % 5 == 0)
    if checked.stabilized:
        assert all(faulted(table.daemon).stabilized for _ in range(3)), table.seed
        if table.seed % 4 == 0:
            assert cholla.stress(protocol, graph=table.graph, examples=4).stabilized, table.seed
        return "proved"
    cholla.save_scenario(checked.counterexample.scenario, saved)
    assert run(saved).verdict == "violated", table.seed
    return checked.counterexample.problem.kind


@pytest.mark.parametrize("part", range(PARTS))
def test_the_tools_agree(part, tmp_path):
    seeds = range(part * PROTOCOLS // PARTS, (part + 1) * PROTOCOLS // PARTS)
    outcomes = Counter(hold_against_each_other(any_table(seed), tmp_path) for seed in seeds)
    assert outcomes["proved"] >= len(seeds) / 6
    assert len(outcomes) >= 3


def test_it_notices_a_monitor_that_excuses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(ClosureWatch, "explain", lambda *arguments: None)
    tables = (t for t in map(Table, range(3000)) if t.daemon == "synchronous" and not t.silent)
    with pytest.raises(AssertionError):
        [hold_against_each_other(table, tmp_path) for table in tables]

"""`always`, `sometimes`, ghosts and lemmas about actions, against the plain checkers."""

import math
import os
from collections import Counter
from itertools import count, islice

import pytest

import cholla
from tests.checking.histories import History
from tests.checking.in_flight.plain_links import Links
from tests.checking.plain import history

PROTOCOLS = int(os.environ.get("CHOLLA_PROTOCOLS", "0")) // 4 or 70
EVERY_VERDICT = {
    *((name, v) for name in ("safe", "settled", "named") for v in ("holds", "violated")),
    *(("met", verdict) for verdict in ("holds", "undecided")),
}


def checked(table, start, **options):
    if not start:
        return cholla.check(table.protocol(), table.graph, **options)
    scenario = cholla.Scenario(table.graph, protocol=table.protocol(), initial=table.initial(start))
    return cholla.check(scenario, **options)


def compared(table, result, right):
    """Assert that a check says what the plain checker does. Return what it has said."""
    if failure := result.counterexample:
        assert cholla.run(failure.scenario).verdict == "violated", table.seed
    if right is None:
        assert result.verdict == "violated", table.seed
        return [failure.problem.kind]
    assert result.claims == right, table.seed
    worst = next(v for v in ("violated", "undecided", "holds") if v in right.values())
    assert result.verdict == worst.replace("holds", "stabilized"), table.seed
    return [*right.items(), result.verdict]


def in_lockstep(from_a_start):
    said = Counter()
    for seed in range(from_a_start * PROTOCOLS, (1 + from_a_start) * PROTOCOLS):
        table = History(seed, chance=seed % 5 == 0)
        start = from_a_start and table.starts[-1]
        right = history(table, [start] if start else table.starts)
        said.update(compared(table, checked(table, start), right))
    return said


@pytest.mark.parametrize("from_a_start", [False, True])
def test_under_the_papers_daemons(from_a_start):
    said = in_lockstep(from_a_start)
    assert said.keys() >= {*EVERY_VERDICT, "stabilized", "undecided", "deadlock"}, said


@pytest.mark.parametrize(("length", "from_a_start"), [(1, False), (1, True), (2, True)])
def test_on_links(length, from_a_start):
    tables = (History(seed) for seed in count(1000 * length + from_a_start * 500))
    small = (
        t for t in tables if math.prod(t.sizes.values()) ** length <= 300 and len(t.graph) == 2
    )
    said = Counter()
    for table in islice(small, PROTOCOLS // 4):
        start = from_a_start and table.starts[-1]
        result = checked(table, start, daemon="async", in_flight=length)
        said.update(compared(table, result, Links(table, length).history(start)))
    assert said.keys() >= {("named", "holds"), ("named", "violated"), ("safe", "violated")}, said

"""`check --in-flight` against the plain checker, on random protocols."""

import math
import os
import random
from collections import Counter

import attrs
import pytest

import cholla
from cholla.checking.in_flight import reading
from tests.checking.in_flight.plain_links import Links
from tests.tables import Table

PROTOCOLS = int(os.environ.get("CHOLLA_PROTOCOLS", "0")) // 5 or 24
MOST_STATES = 3_000


def table_of(seed):
    """In every third table some links are never read, so that cells are left out."""
    table, dice = (
        Table(seed, choice=seed % 2, chance=seed % 7 == 3, local=seed % 4 < 3),
        random.Random(seed),
    )
    for v in table.sizes if seed % 3 == 0 else ():
        deaf_to = dice.choice(list(table.graph[v]))
        for state in table.states:
            alike = [0 if u == deaf_to else x for u, x in enumerate(state, 1)]
            table.entries[v, table.seen(v, state)] = table.entries[v, table.seen(v, alike)]
    return table


def cases(length, from_a_start):
    """Yield the tables whose states the plain checker can afford, each with its start."""
    seed, wanted = 0, PROTOCOLS
    while wanted:
        table = table_of(seed := seed + 1)
        cells = math.prod(table.sizes[u] ** (length * len(table.graph[u])) for u in table.sizes)
        if len(table.states) * cells <= MOST_STATES * (10 if from_a_start else 1):
            wanted -= 1
            yield table, from_a_start and random.Random(seed).choice(table.states)


def checked(table, protocol, length, start, engine=None):
    if not start:
        return cholla.check(protocol, table.graph, daemon="async", in_flight=length, engine=engine)
    initial = {v: {"x": x} for v, x in enumerate(start, 1)}
    scenario = cholla.Scenario(table.graph, protocol=protocol, daemon="async", initial=initial)
    return cholla.check(scenario, in_flight=length)


def has_draws(table):
    return any(len(option) > 1 for options in table.entries.values() for option in options)


def outcomes(length, engine, from_a_start):
    """Assert that the two checkers agree, and count the kinds of outcome."""
    kinds = Counter()
    for table, start in cases(length, from_a_start):
        if engine == "symbolic" and (has_draws(table) or not (table.silent or table.counts)):
            continue
        result = checked(table, table.protocol(), length, start, engine)
        assert result.stabilized == Links(table, length).holds(start), table.seed
        if result.verdict == "undecided":
            assert (has_draws(table), length) == (True, 2), table.seed
        if failure := result.counterexample:
            assert failure.scenario.daemon == "async"
            assert cholla.run(failure.scenario).problem == failure.problem, table.seed
            if failure.scenario.loop:
                assert failure.problem.kind in ("livelock", "starvation"), table.seed
            if start:
                begun = attrs.evolve(failure.scenario, schedule=(), loop=False, loop_from=0)
                with cholla.open_run(begun) as live:
                    assert tuple(cell.x for cell in live.configuration.values()) == start
                assert not begun.links
        kinds[failure.problem.kind if failure else result.verdict] += 1
    return kinds


@pytest.mark.parametrize("length", [1, 2])
@pytest.mark.parametrize(
    ("engine", "from_a_start"), [("explicit", False), ("symbolic", False), ("explicit", True)]
)
def test_the_verdict_is_the_plain_checkers(length, engine, from_a_start):
    kinds = outcomes(length, engine, from_a_start)
    assert min(kinds["stabilized"], kinds["livelock"]) >= 1, kinds
    assert kinds["closure"] or (engine, length) == ("symbolic", 2), kinds


def test_the_comparison_fails_if_a_copy_that_is_read_is_left_out(monkeypatch):
    monkeypatch.setattr(reading, "_depends_on", lambda array, sizes, axis: False)
    with pytest.raises((AssertionError, cholla.InputError)):
        outcomes(1, "explicit", False)


@pytest.mark.parametrize("from_a_start", [False, True])
def test_claims_are_judged_on_the_moves_of_the_real_processes(from_a_start):
    seen = set()
    for table, start in cases(1, from_a_start):
        if not (links := Links(table, 1)).holds(start):
            continue
        holds, most = links.claims(start)
        bounds = (
            {"moves": 5 if most is None else max(most - table.seed % 2, 0)} if table.silent else {}
        )
        holds |= {measure: most == bound for measure, bound in bounds.items()}
        result = checked(table, table.claiming(bounds), 1, start)
        assert result.claims == {k: "holds" if x else "violated" for k, x in holds.items()}, (
            table.seed
        )
        if failure := result.counterexample:
            assert cholla.run(failure.scenario).problem.kind == "claim"
        seen |= holds.items()
    assert {("moves", True), ("moves", False), ("falls", True), ("falls", False)} <= seen

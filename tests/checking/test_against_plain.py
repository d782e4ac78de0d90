"""The fast checker against the plain one, on random protocols with choice and chance."""

import os

import pytest

import cholla
from cholla.checking import chain, components, longest
from cholla.checking.product import Product
from tests.checking.plain import settle
from tests.tables import Table, any_table

PROTOCOLS = int(os.environ.get("CHOLLA_PROTOCOLS", "600")) // 4


def compare(table, unfair=False, start=None):
    protocol = table.protocol()
    if start is None:
        result = cholla.check(protocol, table.graph, unfair=unfair)
    else:
        initial = {v: {"x": x} for v, x in enumerate(start, 1)}
        result = cholla.check(
            cholla.Scenario(table.graph, protocol=protocol, initial=initial, unfair=unfair)
        )
    right = settle(table, unfair, start and [start])
    assert result.verdict == ("stabilized" if right else "violated"), table.seed
    if not right:
        return result.counterexample.problem.kind
    found = {**result.to_json(), **result.assumed}
    if right["worst_expected_steps"] is not None:
        right["worst_expected_steps"] = pytest.approx(right["worst_expected_steps"], rel=1e-6)
    assert {key: found[key] for key in right} == right, table.seed
    if result.worst_steps is not None and result.worst_rounds is not None:
        assert len(result.worst_case.schedule) == result.worst_steps
        assert cholla.run(result.worst_case).stabilized, table.seed
    return "chance" if result.worst_rounds is None else result.assumed["fairness"]


@pytest.mark.parametrize("from_a_start", [False, True])
@pytest.mark.parametrize("unfair", [False, True])
def test_they_agree(unfair, from_a_start):
    tables = map(any_table, range(unfair * PROTOCOLS, (1 + unfair) * PROTOCOLS))
    outcomes = {compare(t, unfair, t.states[-1] if from_a_start else None) for t in tables}
    assert outcomes >= {"none", "chance", "livelock", "closure", "starvation", "wrong-output"}
    assert ("weak" in outcomes) != unfair


def test_they_agree_on_chains_and_in_small_pieces(monkeypatch):
    monkeypatch.setattr("cholla.checking.space._STEPS_AT_ONCE", 500)
    monkeypatch.setattr(longest, "_BLOCK", 7)
    monkeypatch.setattr(components, "_WORTH_TRIMMING", 0)
    monkeypatch.setattr(Product, "_mean_branching", lambda space: 100)
    used, prepare = [], chain.Chain._prepare
    monkeypatch.setattr(chain.Chain, "_prepare", lambda self: used.append(prepare(self)))
    tables = [Table(seed, chance=True) for seed in range(500)]
    for table in [*(t for t in tables if t.daemon == "synchronous"), *map(any_table, range(60))]:
        compare(table)
    assert len(used) > 20


def test_the_comparison_can_fail(monkeypatch):
    monkeypatch.setattr(longest, "_allow", lambda *arguments: None)
    with pytest.raises(AssertionError):
        [compare(Table(seed)) for seed in range(50)]

"""Every engine goes through the conformance suite. `make differential` takes thousands of seeds."""

import os

import pytest

from cholla.checking.choice import ENGINES
from cholla.checking.explicit import chain, components, longest
from cholla.checking.explicit.engine import Explicit
from cholla.checking.explicit.product import Product
from cholla.checking.layered.engine import Layered
from cholla.checking.symbolic.cycles import Cycles
from cholla.checking.symbolic.engine import Symbolic
from tests.checking.conformance import FIGURES, claims_conform, conforms
from tests.tables import Table, any_table

PROTOCOLS = int(os.environ.get("CHOLLA_PROTOCOLS", "400")) // 4
EXACT_FIGURES = {
    "explicit": FIGURES,
    "symbolic": ["configurations", "legitimate", "worst_steps", "worst_expected_steps", "fairness"],
    "layered": ["legitimate"],
}


def test_every_engine_is_listed_here():
    assert [engine.name for engine in ENGINES] == list(EXACT_FIGURES)


@pytest.mark.parametrize("from_a_start", [False, True])
@pytest.mark.parametrize("unfair", [False, True])
def test_the_explicit_engine_settles_everything(unfair, from_a_start):
    tables = map(any_table, range(unfair * PROTOCOLS, (1 + unfair) * PROTOCOLS))
    outcomes = {
        conforms(Explicit(), t, FIGURES, unfair, t.states[-1] if from_a_start else None)
        for t in tables
    }
    assert outcomes - {"weak"} == {
        *("none", "chance", "livelock", "closure", "starvation", "wrong-output", "deadlock")
    }
    assert ("weak" in outcomes) != unfair


@pytest.mark.parametrize("from_a_start", [False, True])
def test_the_explicit_engine_judges_every_claim(from_a_start):
    tables = map(any_table, range(2 * PROTOCOLS))
    each = (claims_conform(Explicit(), t, t.states[-1] if from_a_start else None) for t in tables)
    assert len(set().union(*each)) == 12


@pytest.mark.parametrize("unfair", [False, True])
def test_the_symbolic_engine_settles_all_without_chance(unfair):
    seeds = range(unfair * PROTOCOLS, (1 + unfair) * PROTOCOLS)
    tables = (Table(seed, choice=seed % 3 > 0, local=True) for seed in seeds)
    outcomes = {conforms(Symbolic(), table, EXACT_FIGURES["symbolic"], unfair) for table in tables}
    assert outcomes - {"weak"} == {
        "none",
        "livelock",
        "closure",
        "starvation",
        "wrong-output",
        "deadlock",
    }
    assert ("weak" in outcomes) != unfair


def test_the_symbolic_engine_declines_the_rest_and_judges_bounds():
    tables = map(any_table, range(PROTOCOLS // 2))
    outcomes = {conforms(Symbolic(), table, EXACT_FIGURES["symbolic"]) for table in tables}
    assert {"none", "livelock", "undecided"} <= outcomes
    tables = (Table(seed, choice=seed % 3 > 0, local=True) for seed in range(PROTOCOLS))
    judged = set().union(*(claims_conform(Symbolic(), table) for table in tables))
    assert {name for name, _ in judged} == {"steps", "moves", "rounds"}
    assert {("steps", False), ("steps", True)} <= judged


def test_the_layered_engine_judges_bounds_on_rounds():
    each = (claims_conform(Layered(), Table(seed)) for seed in range(PROTOCOLS))
    assert set().union(*each) == {("rounds", True)}


def test_the_layered_engine_settles_some_and_says_nothing_false():
    tables = [*map(Table, range(2 * PROTOCOLS)), *map(any_table, range(PROTOCOLS))]
    outcomes = {conforms(Layered(), table, EXACT_FIGURES["layered"]) for table in tables}
    assert outcomes == {"weak", "wrong-output", "undecided"}


def test_it_conforms_on_chains_and_in_small_pieces(monkeypatch):
    monkeypatch.setattr("cholla.checking.explicit.space._STEPS_AT_ONCE", 500)
    monkeypatch.setattr(longest, "_BLOCK", 7)
    monkeypatch.setattr(components, "_WORTH_TRIMMING", 0)
    monkeypatch.setattr(Product, "_mean_branching", lambda space: 100)
    used, prepare = [], chain.Chain._prepare
    monkeypatch.setattr(chain.Chain, "_prepare", lambda self: used.append(prepare(self)))
    tables = [Table(seed, chance=True) for seed in range(500)]
    for table in [*(t for t in tables if t.daemon == "synchronous"), *map(any_table, range(60))]:
        conforms(Explicit(), table, FIGURES)
    assert len(used) > 20


def test_it_conforms_when_it_must_count_in_decimals(monkeypatch):
    monkeypatch.setattr("cholla.checking.explicit.expectation.MOST_EXPECTED_IN_FLOATS", 0)
    tables = (Table(seed, choice=True, chance=True) for seed in range(60))
    assert "chance" in {conforms(Explicit(), table, FIGURES) for table in tables}


@pytest.mark.parametrize(
    ("engine", "owner", "name"), [(Explicit(), longest, "_add_served"), (Symbolic(), Cycles, "one")]
)
def test_the_suite_can_fail(monkeypatch, engine, owner, name):
    monkeypatch.setattr(owner, name, lambda *arguments, **options: None)
    figures = EXACT_FIGURES[engine.name]
    with pytest.raises(AssertionError):
        [conforms(engine, Table(seed, local=True), figures) for seed in range(50)]

import enum
import gc
import json
import math

import attrs
import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cholla
from cholla import (
    Boolean,
    Choice,
    Identifier,
    Integer,
    Map,
    Maybe,
    Neighbour,
    Rational,
    Record,
    Set,
    Tuple,
)
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.differ import differ_for
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Network
from tests.support import Distance, Number

Colour = enum.Enum("Colour", "RED GREEN")
SCOPE = Instance(Distance(), Network.from_graph(nx.path_graph("abc"))).scopes[2]
DOMAINS = [
    Boolean(),
    Integer(-1, lambda p: p.degree),
    Choice("up", "down"),
    Choice(*Colour),
    Identifier(),
    Neighbour(),
    Maybe(Neighbour()),
    Maybe(Record(Number)),
    Tuple(Boolean(), Identifier()),
    Set(Neighbour()),
    Map(Neighbour(), Record(Number)),
    Map(Boolean(), Map(Neighbour(), Boolean())),
    Rational(-1, "1/3"),
    Maybe(Rational(0.5, lambda p: p.degree, unbounded=True, step=0.1)),
]


@pytest.mark.parametrize("domain", DOMAINS)
def test_drawing_listing_counting_and_encoding_agree(domain):
    values, dice = list(domain.values(SCOPE)), Dice(0, "test")
    assert len(set(values)) == len(values) == round(math.pow(10, domain.magnitude(SCOPE)))
    assert len({repr(domain.flat(value)) for value in values}) == len(values)
    for value in values:
        assert domain.complaint(value, SCOPE) is None
        assert domain.decode(json.loads(json.dumps(domain.encode(value, SCOPE))), SCOPE) == value
        assert domain.nudge(value, dice, SCOPE) in values
        assert all(other in values and other != value for other in domain.simpler(value, SCOPE))
    assert {domain.draw(dice, SCOPE, "uniform") for _ in range(5000)} == set(values)
    assert domain.complaint(object(), SCOPE)


@pytest.mark.parametrize("domain", [Integer(0, 3), Identifier(), Neighbour(), Record(Number)])
def test_wild_draws_leave_the_domain_and_still_encode(domain):
    dice = Dice(0, "test")
    drawn = [domain.draw(dice, SCOPE, "wild") for _ in range(50)]
    assert any(domain.complaint(value, SCOPE) for value in drawn)
    assert [domain.decode(domain.encode(value, SCOPE), SCOPE) for value in drawn] == drawn


def test_bits():
    assert Integer(0, 255).bits(0, SCOPE) == 8
    assert Maybe(Integer(0, 255)).bits(None, SCOPE) == 9
    assert Map(Neighbour(), Integer(0, 7)).bits({1: 0, 3: 0}, SCOPE) == 8


def test_a_map_register_is_read_only():
    @attrs.frozen
    class Table:
        rows: dict = cholla.register(Map(Neighbour(), Boolean()))

    with pytest.raises(TypeError, match="read-only"):
        Table({1: True}).rows[1] = False


def test_badly_declared_registers_are_refused():
    @attrs.frozen
    class Undeclared:
        x: int

    @attrs.define
    class Mutable:
        x: int = cholla.register(Boolean())

    with pytest.raises(cholla.InputError, match=r"Undeclared\.x has no domain"):
        Record(Undeclared)
    with pytest.raises(cholla.InputError, match=r"@attrs\.frozen"):
        Record(Mutable)


def holder_of(domain):
    fields = {"x": cholla.register(domain), "y": cholla.register(Boolean())}
    return attrs.make_class("Holder", fields, frozen=True)


@pytest.mark.parametrize("domain", [*DOMAINS, Maybe(Map(Boolean(), Set(Neighbour())))])
def test_the_compiled_comparison_agrees_with_the_domain(domain):
    holder, dice = holder_of(domain), Dice(0, "test")
    differ, record = differ_for(holder), Record(holder)
    extents, refused, texts = differ.extents(SCOPE), 0, {}
    for _ in range(1000):
        old = holder(domain.draw(dice, SCOPE, "small"), False)
        drawn = domain.draw(dice, SCOPE, "wild") if dice.chance(0.9) else object()
        new, tokens, layers = holder(drawn, False), [], {}
        growth = differ.compare(old, new, extents, SCOPE.neighbours, tokens, layers, 7)
        assert (growth is None) == bool(record.complaint(new, SCOPE))
        if growth is None:
            refused += 1
            continue
        assert differ.bits(new, extents) == record.bits(new, SCOPE)
        assert growth == record.bits(new, SCOPE) - record.bits(old, SCOPE)
        assert layers == ({} if old == new else {"x": 7})
        assert texts.setdefault((old, ascii(tokens)), new) == new
    assert 0 < refused < 1000


@pytest.mark.parametrize(
    ("domain", "old", "new"),
    [(Choice(0, 1), 0, True), (Choice(0, 1), 1, 1.0), (Choice("a", "b"), "a", ["b"])],
)
def test_a_choice_takes_no_value_of_another_type(domain, old, new):
    holder = holder_of(domain)
    differ = differ_for(holder)
    before, after = holder(old, False), holder(new, False)
    assert differ.compare(before, after, differ.extents(SCOPE), (), [], {}, 0) is None
    assert (differ.is_well_typed(before), differ.is_well_typed(after)) == (True, False)


def test_a_map_of_maps_is_frozen_once_and_all_through():
    domain = Map(Boolean(), Map(Neighbour(), Boolean()))
    frozen = domain.freeze({True: {3: True, 1: False}, False: {}})
    assert (list(frozen), list(frozen[True])) == ([False, True], [1, 3])
    assert domain.freeze(frozen) is frozen
    assert not domain.complaint(domain.freeze(type(frozen)({True: {1: True}})), SCOPE)


def test_a_run_leaves_the_collector_as_it_found_it():
    before = gc.get_threshold()
    cholla.run("path:n=3")
    assert gc.get_threshold() == before


NESTS = st.recursive(
    st.sampled_from(
        [*DOMAINS[:6], Rational(0, 1), Choice(1, "1", 2.5, ("a", 1)), Maybe(Integer(1, 0))]
    ),
    lambda inner: st.one_of(
        st.builds(Maybe, inner),
        st.builds(Set, inner),
        st.builds(Tuple, inner, inner),
        st.builds(Map, inner, inner),
        inner.map(lambda domain: Record(holder_of(domain))),
    ),
    max_leaves=5,
)


def thawed(value):
    """Return a value as a rule would write it, with dicts in another order."""
    if isinstance(value, dict):
        return {key: thawed(entry) for key, entry in reversed(value.items())}
    if isinstance(value, tuple):
        return tuple(map(thawed, value))
    return set(value) if isinstance(value, frozenset) else value


@settings(max_examples=80)
@given(NESTS, st.integers(0, 99))
def test_domains_nest_in_every_way(tmp_path_factory, domain, seed):
    holder, dice = holder_of(domain), Dice(seed, "test")
    value = domain.draw(dice, SCOPE, "uniform")
    written = holder(thawed(value), False).x
    assert (written, hash(written), domain.flat(written)) == (
        value,
        hash(value),
        domain.flat(value),
    )
    assert domain.decode(json.loads(json.dumps(domain.encode(value, SCOPE))), SCOPE) == value
    for other in (written, domain.nudge(value, dice, SCOPE), *domain.simpler(value, SCOPE)):
        assert domain.complaint(other, SCOPE) is None
    if domain.magnitude(SCOPE) < 3:
        values = list(domain.values(SCOPE))
        assert len(set(values)) == len(values) == round(10 ** domain.magnitude(SCOPE))
        assert value in values

    class Writes(cholla.Protocol):
        registers = holder

        def rule(self, view):
            return holder(thawed(value), True) if view.id == 2 else view.own

        def legitimate(self, network, config):
            return config[2].x == value

    trace = tmp_path_factory.getbasetemp() / "nest.trace"
    result = cholla.run(nx.path_graph("abc"), protocol=Writes, seed=seed, corrupt=2, trace=trace)
    assert result.stabilized, result
    assert cholla.replay(trace, protocol=Writes).to_json() == result.to_json()

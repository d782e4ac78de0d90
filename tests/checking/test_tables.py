"""The shortcuts in tabulating a rule change no table, and let no mistake through."""

import itertools

import attrs
import networkx as nx
import numpy as np
import pytest

import cholla
from cholla.checking import evaluating, sharing, views
from cholla.checking.explicit import engine
from cholla.checking.tables import Tables
from cholla.runtime.model.local import local_of
from cholla.scenarios.binding import bind
from cholla.workers import pool
from tests.checking.histories import History
from tests.tables import Table

STAR = "star:n=5"


@attrs.frozen
class Clock:
    c: int = cholla.register(cholla.Integer(0, 4))


class Least(cholla.Protocol):
    registers = Clock
    daemons = ("central",)

    def rule(self, view):
        return Clock(min(view.own.c, *(other.c for other in view.neighbours.values())))

    @cholla.everywhere
    def legitimate(self, view):
        return all(other.c == view.own.c for other in view.neighbours.values())


def but_in_one_view(odd_result):
    """The view comes late, after many with an equal result."""

    class Flawed(Least):
        def rule(self, view):
            is_odd = [view.own.c, *(other.c for other in view.neighbours.values())] == [
                4,
                3,
                1,
                2,
                4,
            ]
            return odd_result() if is_odd else super().rule(view)

    return Flawed


def tables_of(protocol, graph):
    return Tables(bind(cholla.Scenario(graph, protocol=protocol)), None, lambda text: None)


def tabulated(tables, process, number):
    view = tables.views_of(process).start + number
    own = tables.values[process].index(tables.view(process, number).own)
    return [
        (tables.pick[i], tables.values[process][own + tables.change[i]], tables.odds.get(i, 1))
        for i in range(tables.first[view], tables.first[view] + tables.count[view])
    ]


@pytest.mark.parametrize("batch", [5, 20, 4096])
def test_each_view_has_the_options_that_the_rule_gives_it(monkeypatch, batch):
    monkeypatch.setattr(views, "_VIEWS_IN_A_BATCH", batch)
    monkeypatch.setattr(evaluating, "_FEWEST_GROUPED", 1)
    monkeypatch.setattr(evaluating, "_RECHECK_EVERY", 5)
    for table in [*(History(seed, seed % 4 > 1) for seed in range(0, 24, 2)), Table(3)]:
        tables = tables_of(table.protocol(), table.graph)
        for process, numbers, _ in tables.batches():
            for number in numbers:
                options = enumerate(tables.instance.options(tables.view(process, number)), 1)
                right = [(pick, new, odds) for pick, option in options for new, _, odds in option]
                assert tabulated(tables, process, number) == right, table.seed


@pytest.mark.parametrize("centre", [0, 2, 4])
@pytest.mark.parametrize("batch", [25, 60])
def test_a_predicate_that_stops_early_is_asked_less_and_answers_alike(monkeypatch, centre, batch):
    monkeypatch.setattr(views, "_VIEWS_IN_A_BATCH", batch)
    monkeypatch.setattr(evaluating, "_FEWEST_GROUPED", 1)
    tables = tables_of(Least, nx.Graph((centre, v) for v in range(5) if v != centre))
    predicate, instance = local_of(tables.instance.protocol).predicate, tables.instance
    right = [instance.count(predicate, view) for b in tables.batches() for view in tables.each(b)]
    asked, count_many = [], instance.count_many
    instance.count_many = lambda predicate, some: asked.extend(some) or count_many(predicate, some)
    assert np.array_equal(tables.answers(predicate), right)
    assert len(asked) < 0.7 * len(right)


@pytest.mark.parametrize(
    ("odd_result", "kind"),
    [
        (lambda: Clock(True), "outside-domain"),
        (lambda: cholla.action("a", Clock(1.0)), "outside-domain"),
        (lambda: (1,), "outside-domain"),
        (lambda: 1 / 0, "rule-raised"),
        (lambda: Clock(1 + 0 * int(np.random.random())), "impure-rule"),
    ],
)
def test_a_mistake_in_one_view_of_thousands_is_found(odd_result, kind):
    result = cholla.check(but_in_one_view(odd_result), STAR, engine="explicit")
    assert result.counterexample.problem.kind == kind


def test_a_rule_that_answers_otherwise_each_time_is_found():
    calls = itertools.count()

    class Fickle(Least):
        def rule(self, view):
            return Clock(next(calls) % 5) if view.degree > 1 else view.own

    result = cholla.check(Fickle, STAR, engine="explicit")
    assert result.counterexample.problem.kind == "impure-rule"


@attrs.frozen
class Level:
    x: int = cholla.register(cholla.Integer(0, 3, unbounded=True))


class Climb(cholla.Protocol):
    registers = Level

    def rule(self, view):
        others = [other.x for other in view.neighbours.values()]
        return Level(0 if view.is_leader else 1 + min(others))

    def legitimate(self, network, config):
        return all(config[v].x == d for v, d in network.distances(network.leader).items())


class Toss(Climb):
    def rule(self, view):
        return cholla.chance(view.own, super().rule(view))


@pytest.mark.parametrize(
    ("protocol", "options"),
    [
        *((Climb, {"daemon": daemon}) for daemon in ("central", "distributed", "synchronous")),
        (Climb, {"cap": 4}),
        (Toss, {"daemon": "central"}),
    ],
)
def test_tabulated_starts_of_an_unbounded_register_lead_to_the_same(monkeypatch, protocol, options):
    searched = cholla.check(protocol, "path:n=4", engine="explicit", **options).to_json()
    monkeypatch.setattr(engine, "_FEWEST_TABULATED", 0)
    assert cholla.check(protocol, "path:n=4", engine="explicit", **options).to_json() == searched
    assert searched["configurations"] > 4**4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("protocol", "graph", "options"),
    [
        (Least, STAR, {}),
        (but_in_one_view(lambda: Clock(5)), STAR, {}),
        (Least, "path:n=2", {"daemon": "async", "in_flight": 1}),
    ],
)
def test_workers_share_a_table_and_change_nothing(monkeypatch, protocol, graph, options):
    def checked(jobs):
        result = cholla.check(protocol, graph, engine="explicit", jobs=jobs, **options)
        problem = result.counterexample and result.counterexample.problem
        return problem or result.to_json()

    monkeypatch.setattr(views, "_VIEWS_IN_A_BATCH", 200)
    alone, pools, on_cores = checked(1), [], pool.on_cores
    monkeypatch.setattr(sharing, "SECONDS_WORTH_SHARING", 0)
    monkeypatch.setattr(sharing, "_SECONDS_TO_TELL", 0)
    monkeypatch.setattr(pool, "SECONDS_BEFORE_WORKERS", 0)
    monkeypatch.setattr(pool, "on_cores", lambda *given: pools.append(given[2]) or on_cores(*given))
    here, each = [], views.Views.each
    monkeypatch.setattr(views.Views, "each", lambda self, b: here.append(b) or each(self, b))
    assert checked(1) == alone
    assert not pools
    batches_alone = len(here)
    assert checked(2) == alone
    assert len(here) - batches_alone < batches_alone
    assert set(pools) == {2}

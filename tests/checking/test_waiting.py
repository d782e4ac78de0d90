"""The verdict comes first, and an undecided check says what would help."""

import pytest

import cholla
from cholla.checking import choice, limits
from cholla.checking.engine import Allowance, Case
from cholla.checking.limits import Uncounted
from cholla.reports.check import check_report
from cholla.runtime.model.steps import CENTRAL
from cholla.scenarios.binding import bind
from tests.checking.test_the_way import PAIR, Blink, Fade, claiming


@pytest.fixture
def no_time_to_count(monkeypatch):
    def begin(self, case):
        self._end = 0

    monkeypatch.setattr(Allowance, "__init__", begin)


@pytest.mark.parametrize(
    ("protocol", "options", "figure", "asking"),
    [
        ("mis", {"engine": "explicit"}, "rounds", {"rounds": True}),
        ("mis", {"engine": "explicit", "daemon": "distributed"}, "moves", {"steps": True}),
        ("dijkstra-3", {"engine": "symbolic"}, "steps", {"steps": True}),
        ("herman", {}, "expected steps", {"steps": True}),
    ],
)
def test_counting_stops_unless_it_is_asked_for(no_time_to_count, protocol, options, figure, asking):
    key = f"worst_{figure.replace(' ', '_')}"
    result = cholla.check(protocol, "ring:n=5", **options)
    assert (result.verdict, getattr(result, key)) == ("stabilized", None)
    assert figure in result.uncounted
    assert figure in dict(check_report(result, Fade(), False))["converges"].split("not counted")[1]
    assert getattr(cholla.check(protocol, "ring:n=5", **options, **asking), key) > 0


def test_an_own_bound_is_counted_however_long_that_takes(no_time_to_count):
    protocol = claiming(quick=cholla.at_most("rounds")(lambda _, network: 0))
    assert cholla.check(protocol, PAIR, engine="explicit").claims == {"quick": "violated"}


def case_of(protocol, graph, **params):
    return Case(bind(cholla.Scenario(graph, protocol=protocol, params=params)), CENTRAL)


@pytest.mark.parametrize(("verdict", "allowed"), [(0, 2), (30, 30)])
def test_counting_may_take_as_long_as_the_verdict_or_two_seconds(monkeypatch, verdict, allowed):
    case = case_of(Fade, PAIR)
    monkeypatch.setattr("time.monotonic", lambda: case.began + verdict)
    clock = iter([100, 99.9 + allowed, 100.1 + allowed])
    monkeypatch.setattr("time.process_time", lambda: next(clock))
    report = Allowance(case).reporting("steps", lambda text: None)
    report("in time")
    with pytest.raises(Uncounted):
        report("late")


@pytest.mark.parametrize(
    "cases",
    [
        [("dijkstra-ring", "ring:n=6", {"K": K}) for K in range(6, 22)],
        [("dijkstra-3", f"ring:n={n}", {}) for n in range(8, 21)],
        [("bfs", f"path:n={n}", {}) for n in range(3, 12)],
    ],
)
def test_no_smaller_instance_is_given_to_a_much_slower_engine(cases):
    costs = [choice.cost(case_of(protocol, graph, **params)) for protocol, graph, params in cases]
    slack = 2 * limits.SECONDS_UNASKED
    assert all(cost <= min(costs[i:]) + slack for i, cost in enumerate(costs)), costs


@pytest.mark.parametrize(
    ("protocol", "graph", "options", "advice"),
    [
        (Blink, PAIR, {}, "raise --cap, and keep a ghost"),
        ("mis", "ring:n=9", {"start": "clean", "budget": 5}, "raise --budget"),
        ("mis", "ring:n=9", {"time": 1e-6}, "more --time"),
        (claiming(x=cholla.sometimes(lambda *_: False)), PAIR, {}, "`sometimes`"),
        (claiming(x=cholla.always(lambda *_: True)), PAIR, {"engine": "symbolic"}, "out --engine"),
        (claiming(x=cholla.at_most("steps")(lambda *_: 9)), PAIR, {"in_flight": 1}, "`daemons`"),
    ],
)
def test_an_undecided_report_leads_with_what_would_help(protocol, graph, options, advice):
    result = cholla.check(protocol, graph, **options)
    label, text = check_report(result, Fade(), False)[0]
    assert (label, advice in text) == ("undecided", True), text
    assert cholla.check(Fade, PAIR).advice == ()

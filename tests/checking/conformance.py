"""The conformance suite: what any engine says of a random protocol, the plain checker must say."""

import attrs
import pytest

import cholla
from cholla.checking import choice
from cholla.checking.engine import Case
from cholla.checking.limits import Limits
from cholla.runtime.model.claims import MEASURES
from cholla.runtime.model.daemons import EXACTLY_CHECKED
from cholla.scenarios.binding import bind, start_of
from cholla.scenarios.running import run_pinned
from tests.checking.plain import lemmas, settle

FIGURES = {
    "configurations": lambda outcome: outcome.configurations,
    "legitimate": lambda outcome: outcome.legitimate,
    "worst_steps": lambda outcome: outcome.steps,
    "worst_moves": lambda outcome: outcome.moves,
    "worst_rounds": lambda outcome: outcome.rounds,
    "worst_expected_steps": lambda outcome: outcome.expected,
    "fairness": lambda outcome: "weak" if outcome.needs_fairness else "none",
}


def conforms(engine, table, figures, unfair=False, start=None):
    """Assert it, with the `figures` that the engine promises. Return the kind of outcome."""
    initial = {v: {"x": x} for v, x in enumerate(start or (), 1)}
    scenario = cholla.Scenario(
        table.graph, protocol=table.protocol(), daemon=table.daemon, initial=initial, unfair=unfair
    )
    instance = bind(scenario)
    case = Case(
        instance, EXACTLY_CHECKED[table.daemon], unfair, start and start_of(scenario, instance)
    )
    outcome = choice.settle(case, engines=[engine])
    right = settle(table, unfair, start and [start])
    if outcome.failure:
        result = cholla.run(attrs.evolve(scenario, **outcome.failure.fields))
        assert (result.verdict, right) == ("violated", None), table.seed
        return result.problem.kind
    if outcome.undecided:
        return "undecided"
    assert right, table.seed
    if outcome.bound is not None:
        assert right["worst_rounds"] <= outcome.bound, table.seed
    if right["worst_expected_steps"] is not None:
        right["worst_expected_steps"] = pytest.approx(right["worst_expected_steps"], rel=1e-6)
    found = {key: FIGURES[key](outcome) for key in figures}
    assert found == {key: right[key] for key in figures}, table.seed
    if outcome.slowest and not outcome.has_chance:
        slowest = attrs.evolve(scenario, **outcome.slowest.fields)
        assert len(slowest.schedule) == outcome.steps, table.seed
        assert cholla.run(slowest).stabilized, table.seed
    return "chance" if outcome.has_chance else FIGURES["fairness"](outcome)


def claims_conform(engine, table, start=None):
    """Each bound is the truth or one less. Return what became of each claim."""
    if not (right := settle(table, starts=start and [start])):
        return set()
    truths = {measure: right[f"worst_{measure}"] for measure in MEASURES}
    if right["worst_steps"] is not None and truths["rounds"] is None:
        del truths["rounds"]  # The plain checker counts no rounds where there are draws.
    bounds = {
        measure: 5 if most is None else max(most - (table.seed >> place & 1), 0)
        for place, (measure, most) in enumerate(truths.items())
    }
    holds = lemmas(table, [start] if start else table.states)
    holds |= {measure: most == bounds[measure] for measure, most in truths.items()}
    initial = {v: {"x": x} for v, x in enumerate(start or (), 1)}
    scenario = cholla.Scenario(
        table.graph, protocol=table.claiming(bounds), daemon=table.daemon, initial=initial
    )
    instance, aim = bind(scenario), MEASURES[table.seed % 3]
    first, limits = start and start_of(scenario, instance), Limits(measure=aim)
    outcome = choice.settle(
        Case(instance, EXACTLY_CHECKED[table.daemon], False, first, limits), engines=[engine]
    )
    assert not outcome.failure, table.seed
    seen = set()
    for name, ruling in outcome.rulings.items():
        if not ruling.undecided:
            assert holds[name] == (not ruling.failure), (table.seed, name)
            seen.add((name, holds[name]))
        if ruling.failure:
            result = run_pinned(attrs.evolve(scenario, **ruling.failure.fields), only_claim=name)
            assert (result.problem.kind, result.problem.claim) == ("claim", name), table.seed
    if outcome.slowest and not outcome.has_chance:
        slowest = attrs.evolve(scenario, protocol=table.protocol(), **outcome.slowest.fields)
        assert getattr(cholla.run(slowest).convergence, aim) == truths[aim], table.seed
    return seen

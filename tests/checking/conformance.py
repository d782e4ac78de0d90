"""The conformance suite: what any engine says of a random protocol, the plain checker must say."""

import attrs
import pytest

import cholla
from cholla.checking import choice
from cholla.checking.engine import Case
from cholla.runtime.model.steps import STEP_RULES
from cholla.scenarios.binding import bind, start_of
from tests.checking.plain import settle

FIGURES = {
    "configurations": lambda outcome: outcome.configurations,
    "legitimate": lambda outcome: outcome.legitimate,
    "worst_steps": lambda outcome: outcome.steps,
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
    case = Case(instance, STEP_RULES[table.daemon], unfair, start and start_of(scenario, instance))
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

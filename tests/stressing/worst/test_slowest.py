"""The search for the slowest run."""

import json

import pytest

import cholla
from tests.published import Clocks, Turau


def test_the_slowest_scenario_is_saved(cli):
    options = ("--examples", 20, "--max-vertices", 8, "--slowest", "--json")
    slowest = json.loads(cli("stress", *options).stdout)["slowest"]
    assert (
        json.loads(cli("run", "slowest.toml", "--json").stdout)["rounds"] == slowest["rounds"] > 5
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("protocol", "graph", "options", "least"),
    [
        (Turau, "path:n=12", {"measure": "moves"}, 36),
        (Clocks, "path:n=7", {"measure": "steps"}, 16),
        (
            "dijkstra-ring",
            "ring:n=7",
            {"measure": "steps", "params": {"K": 7}, "daemon": "central"},
            42,  # three quarters of the true 55
        ),
    ],
)
def test_the_search_nears_the_truth_and_the_actors_repeat_it(protocol, graph, options, least):
    slowest = cholla.stress(protocol, graph=graph, slowest=True, examples=60, **options).slowest
    assert getattr(cholla.run(slowest.scenario).convergence, options["measure"]) >= least

import pytest

import cholla
from cholla import Fault
from tests.support import EVERY_DAEMON, Distance, logged


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_the_spread_is_measured_and_the_run_judged_afterwards(daemon):
    fault = Fault("byzantine", vertices=[3], duration=200)
    result = cholla.run("path:n=8", protocol="bfs", daemon=daemon, faults=[fault])
    assert (result.verdict, result.silences) == ("stabilized", 2)
    assert result.faults[0].spread == result.faults[0].output_spread == 4
    contained = cholla.run(
        "path:n=8",
        protocol="coloring",
        daemon=daemon,
        faults=[Fault("byzantine", vertices=[7], duration=200)],
    )
    assert contained.faults[0].spread == 0


@pytest.mark.parametrize(("daemon", "two_faced"), [("async", True), ("synchronous", False)])
def test_under_async_each_neighbour_hears_another_story(daemon, two_faced):
    fault = Fault("byzantine", victims="leader", duration=1)
    options = {"protocol": Distance, "start": "legitimate", "params": {"N": 10**6}}
    _, log, _ = logged("star:n=30", daemon=daemon, faults=[fault], **options)
    stories = {read[1] for step in log.steps for who, read, _, _ in step if who != 1}
    assert (len(stories) > 5) == two_faced


@pytest.mark.parametrize("daemon", ["central", "synchronous", "free"])
def test_closure_is_not_judged_while_it_lasts(daemon):
    fault = Fault("byzantine", count=2, duration=60)
    assert cholla.run(
        "ring:n=6", protocol="dijkstra-ring", daemon=daemon, faults=[fault]
    ).stabilized

"""The order that says which of two scenarios is the simpler."""

from __future__ import annotations

from itertools import combinations

from cholla.faults.plan import Fault
from cholla.runtime.model.daemons import ASYNC, PAPER_DAEMONS
from cholla.scenarios.attributes import encoded_inputs
from cholla.scenarios.running import Run
from cholla.stressing.shrinking.schedules import STEADIEST_IN_TIME, event_count

DAEMON_ORDER = [daemon.name for daemon in (*PAPER_DAEMONS, ASYNC)]


def _weight(data: object) -> int:
    """Return a size of register data that falls with every simpler value."""
    if isinstance(data, dict):
        return 2 * len(data) + sum(map(_weight, data.values()))
    if isinstance(data, list):
        return 2 * len(data) + sum(map(_weight, data))
    return abs(data) if isinstance(data, int) else 1


def _lateness(at: object) -> int:
    """Rank the moment of a fault: the start is the simplest, then a silence, then any other."""
    return 0 if at == "start" else 1 if at == "silence" else 2


def _severity(fault: Fault) -> tuple[object, ...]:
    return (
        (fault.comes_at_a_rate, fault.times),
        (len(fault.vertices or ()), fault.duration or 0, fault.age or 0, len(fault.keep or ())),
        (len(fault.interleaving), _lateness(fault.at), bool(fault.or_silence)),
    )


def complexity(run: Run) -> tuple[object, ...]:
    """Return the sort key of a run's scenario. A smaller key means a simpler counterexample.

    Keys compare lexicographically, so what costs a reader most comes first: the size of the graph
    and the faults; then the daemon, N and the identifiers; the start; the inputs and the ports; and
    the schedule and other choices of order. The leader and the vertices' names only break ties.

    A pass may therefore make a later part larger, if it makes an earlier part smaller.
    """
    scenario, network = run.scenario, run.instance.network
    faults = list(map(_severity, scenario.faults))
    return (
        (len(network.nodes), run.changes_graph, len(network.edges), len(faults), faults),
        (
            DAEMON_ORDER.index(run.daemon.name),
            network.N,
            bool(scenario.identifiers),
            sum(network.ids),
        ),
        (len(scenario.initial), _weight(list(scenario.initial.values()))),
        _weight([list(values.values()) for values in encoded_inputs(run.instance).values()]),
        sum(a > b for near in network.ports.values() for a, b in combinations(near, 2)),
        (len(scenario.links), event_count(scenario), len(scenario.schedule), bool(scenario.tactic)),
        bool(run.instance.timing and scenario.tactic not in (None, STEADIEST_IN_TIME)),
        (bool(scenario.refresh), len(scenario.picks), len(scenario.interleaving)),
        (list(map(_weight, scenario.interleaving)), scenario.seed),
        (network.leader, sum(b - a for a, b in network.edges)),
    )

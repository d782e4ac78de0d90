"""Refusing time where a daemon has none, and naming what breaks the timers' assumptions."""

from __future__ import annotations

from collections.abc import Iterator

from cholla.faults.kinds import kind_of
from cholla.faults.plan import Fault
from cholla.runtime.errors import InputError, counted
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.inputs import named
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.timing import Timing, exactly, timed_feature
from cholla.scenarios.scenario import Scenario

DEFAULT_REFRESH = 32
_FEWEST_REFRESHES, _MOST_REFRESHES = 3, 32
"""By default an expiry lasts for some refreshes, so that one loss is no suspicion; but for not too
many, so that a long one costs little."""


def refresh_period(scenario: Scenario, expiry: int | None) -> int:
    if scenario.refresh is not None and scenario.refresh is not True:
        return int(scenario.refresh)
    if not expiry:
        return DEFAULT_REFRESH
    return max(min(DEFAULT_REFRESH, expiry // _FEWEST_REFRESHES), expiry // _MOST_REFRESHES, 1)


def require_time(daemon: Daemon, scenario: Scenario, instance: Instance) -> None:
    feature = instance.timing and timed_feature(instance.protocol, instance.expiry)
    if feature and (obstacle := daemon.obstacle_to_time(feature)):
        raise InputError(obstacle)
    refresh = refresh_period(scenario, expiry := instance.expiry)
    if daemon.is_real and not refresh:
        raise InputError("on a real network any datagram may be lost, so refresh must be above 0")
    if expiry and not daemon.is_lockstep and not 0 < refresh < expiry:
        given = "" if scenario.refresh is None else f" and refresh = {refresh:,}"
        advice = "refresh must be above 0, and well below expiry" if given else "try 30 or more"
        raise InputError(
            f"with expiry = {expiry:,}{given}, every neighbour would expire before it repeats its "
            f"update; {advice}"
        )


def slow_edge(instance: Instance) -> str | None:
    """Say which edge is too slow for the protocol's timers, if one is."""
    timing, latency = instance.timing, instance.network.latency
    if not (timing and timing.timers and latency):
        return None
    if latency[edge := max(latency, key=latency.__getitem__)] < timing.max_delay:
        return None
    return (
        f"the {named(edge, instance.network)} has a latency of {latency[edge]:,}, but the timers "
        f"assume that an update takes at most {counted(timing.max_delay, 'tick')} (max_delay)"
    )


def _breach_by(fault: Fault, timing: Timing) -> str | None:
    kind = kind_of(fault)
    if fault.speed and not timing.slowest <= exactly(fault.speed) <= timing.fastest:
        return f"that clocks drift by at most {float(timing.max_drift):g} (max_drift)"
    if kind.takes_long and kind.weight and not kind.is_a_failure(fault):
        return f"that an update takes at most {counted(timing.max_delay, 'tick')} (max_delay)"
    return None


def notices_of_time(daemon: Daemon, scenario: Scenario, instance: Instance) -> Iterator[str]:
    if instance.network.latency and not daemon.steers_links:
        yield f"ignored the latency of the edges: under {daemon.name}, Cholla delays no update"
    elif why := slow_edge(instance):
        yield why
    if (timing := instance.timing) and timing.timers:
        for number, fault in enumerate(scenario.faults, 1):
            if assumption := _breach_by(fault, timing):
                yield f"fault {number} ({fault.kind}) breaks what the timers assume: {assumption}"

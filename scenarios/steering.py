"""What a scenario asks of its daemon, and refusing what that daemon cannot do."""

from __future__ import annotations

from collections import defaultdict, deque
from typing import Any

from cholla.faults.kinds import kind_of
from cholla.faults.newcomers import with_all_names
from cholla.runtime.errors import InputError
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Choices, Options, Pick
from cholla.runtime.model.pins import Pins, pinned_pick
from cholla.runtime.model.schedule import mover_of, steps_of
from cholla.runtime.model.script import Correction, Script
from cholla.runtime.model.view import View
from cholla.scenarios.scenario import Scenario


def ignored_by(daemon: Daemon, scenario: Scenario) -> list[str]:
    """Return a notice for each part of the scenario that means nothing under this daemon."""
    notices = []
    if scenario.refresh and not daemon.has_faulty_links:
        notices.append(f"ignored refresh: under {daemon.name}, links never fail")
    if scenario.tactic and scenario.tactic not in daemon.tactics:
        takes = f"only {', '.join(daemon.tactics)}" if daemon.tactics else "none"
        notices.append(f"ignored the tactic: {daemon.name} takes {takes}")
    if scenario.interleaving and not daemon.seeded:
        notices.append(f"ignored the interleaving: under {daemon.name}, {daemon.chooser} decides")
    if scenario.picks and not daemon.seeded:
        notices.append(f"ignored the picks: under {daemon.name}, each process chooses for itself")
    return notices


def has_unreliable_links(daemon: Daemon, scenario: Scenario, expiry: int | None) -> bool:
    """Say whether links are unreliable from the start of the run.

    A link fault that is due after a given step makes them unreliable only when it lands.
    """
    faults = (fault for fault in scenario.faults if not fault.follows_a_step)
    return daemon.steers_links and (
        bool(scenario.refresh or expiry)
        or any(kind_of(fault).makes_links_unreliable for fault in faults)
    )


def script_of(
    daemon: Daemon,
    scenario: Scenario,
    instance: Instance,
    correction: Correction | None,
    is_lenient: bool,
) -> Script:
    """Return the scenario's schedule as a `Script`, or refuse one that the daemon cannot take.

    A `correction` takes the place of the scenario's `picks`.
    """
    if scenario.schedule and not daemon.takes_schedule:
        raise InputError(
            f"under {daemon.name} {daemon.chooser} decides, so a schedule needs another daemon, "
            f"such as {daemon.saved_as}"
        )
    steps = steps_of(scenario.schedule, with_all_names(scenario.faults, instance.network))
    for number, step in enumerate(steps, 1):
        if step.deliveries and not daemon.steers_links:
            raise InputError(
                f"schedule: step {number} delivers an update, which needs the async daemon, "
                f"not {daemon.name}"
            )
    first = len(steps_of(scenario.schedule[: scenario.loop_from], instance.network))
    lap = range(first, len(steps) if scenario.loop else 0)
    if scenario.picks and daemon.seeded and not correction:
        correction = _correction_from_picks(scenario, instance)
    choices = Choices(scenario.seed, scenario.interleaving if daemon.seeded else ())
    return Script(instance, choices, steps, lap, correction, is_lenient)


def require_links_for(daemon: Daemon, scenario: Scenario) -> None:
    for fault in scenario.faults:
        if obstacle := kind_of(fault).obstacle_to(fault, daemon):
            raise InputError(obstacle)
    if scenario.links and not daemon.stale_copies:
        raise InputError(f"links gives stale copies, and under {daemon.name} no copy is ever stale")


def _correction_from_picks(scenario: Scenario, instance: Instance) -> Correction:
    """Return a hook that makes each process take its `picks` in turn, if they are on offer."""
    waiting: defaultdict[int, deque[Pins]] = defaultdict(deque)
    network = with_all_names(scenario.faults, instance.network)
    for number, entry in enumerate(scenario.picks, 1):
        try:
            process, pins = mover_of(entry, network)
        except InputError as error:
            raise InputError(f"picks: entry {number}: {error}") from None
        waiting[process].append(pins)
    # The run's own dice have been rolled already, and must not be rolled twice.
    spare_dice = Choices(0, ())

    def correct(
        script: Script, view: View[Any], options: Options, rolled: Pick, moves: int
    ) -> Pick:
        if script.pins_the_value(view.id):
            return rolled
        pins = waiting[view.id].popleft() if waiting[view.id] else None
        return (pins and pinned_pick(instance, view.id, options, pins, spare_dice)) or rolled

    return correct

"""Building the parts of a run, each from those before it. Only here does the daemon choose them."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial

import attrs
import trio

from cholla.faults.account import Account
from cholla.faults.agenda import Agenda
from cholla.faults.injector import Injector
from cholla.faults.newcomers import random_joiners
from cholla.faults.past import LIVE_AGE, Past
from cholla.faults.plan import joins_in
from cholla.faults.revisions import Revision
from cholla.faults.target import Target
from cholla.runtime.actors.channels import Channels
from cholla.runtime.actors.engine import Engine
from cholla.runtime.actors.links import Links
from cholla.runtime.actors.lockstep import Lockstep
from cholla.runtime.actors.messaging import Messaging, TimedMessaging
from cholla.runtime.actors.schedulers.calendar import Calendar, Thinking, Unthinking
from cholla.runtime.actors.schedulers.concurrent import Concurrent, Unattended
from cholla.runtime.actors.schedulers.free import Free
from cholla.runtime.actors.schedulers.interface import Events, OwnScheduler, Scheduler
from cholla.runtime.actors.schedulers.paces import Paced
from cholla.runtime.actors.schedulers.paper import SCHEDULERS, Ready
from cholla.runtime.actors.schedulers.steering import Interleaved, Schedule
from cholla.runtime.actors.system import System, Waiting
from cholla.runtime.actors.timed_links import TimedLinks
from cholla.runtime.actors.timekeeper import Timekeeper
from cholla.runtime.actors.turns import Turns
from cholla.runtime.actors.waking import Waking
from cholla.runtime.errors import InputError
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Change
from cholla.runtime.model.script import Script
from cholla.runtime.monitor.monitor import Monitor
from cholla.runtime.monitor.settling import Settling
from cholla.runtime.network.fleet import Fleet
from cholla.runtime.network.remote_links import RemoteLinks
from cholla.runtime.network.scheduler import Networked
from cholla.scenarios.real_runs import remade_filter
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.stale_links import StaleLinks
from cholla.scenarios.steering import has_unreliable_links
from cholla.scenarios.time_limits import refresh_period

SchedulerMaker = Callable[[System, Links], Scheduler]


@attrs.frozen(kw_only=True)
class Blueprint:
    """What the parts of a run are built from.

    Attributes:
        pristine: The instance as it is before any fault.
        is_steered: Whether steps may be named that the scenario does not have, by a live run's user
            or by a trace.
        is_live: Whether faults may be added.
        landings: If given, the only steps after which a fault can land.
        scheduler: If given, it makes the scheduler of all steps that no schedule names.
        awake: If given, the only actors to start at once. The others start when they are needed.
    """

    scenario: Scenario
    pristine: Instance
    daemon: Daemon
    script: Script
    stale: StaleLinks
    is_steered: bool
    is_live: bool
    revision: Revision
    landings: Collection[int] | None
    scheduler: SchedulerMaker | None
    awake: list[int] | None


@attrs.frozen
class Parts:
    """The parts of a run that is under way, or over."""

    system: System
    links: Links
    scheduler: Scheduler
    own: OwnScheduler
    agenda: Agenda
    account: Account
    target: Target
    injector: Injector
    settling: Settling
    engine: Engine


def assemble(nursery: trio.Nursery, plan: Blueprint, monitor: Monitor) -> Parts:
    """Build the parts, and start the actors. None of them moves yet."""
    scenario, daemon = plan.scenario, plan.daemon
    instance, refresh = monitor.instance, refresh_period(scenario, monitor.instance.expiry)
    waiting, channels = _waiting(plan, monitor), _channels(plan, refresh)
    system = System(nursery, daemon, monitor, plan.script, waiting, plan.awake, channels)
    links, agenda = _links(plan, system, refresh), Agenda(scenario.faults, system)
    own = _own_scheduler(system, links, agenda)
    if plan.awake is not None:
        monitor.observers.append(Waking(system, links, own, dict(monitor.config)))
    scheduler = _steered(plan, own)
    turns, timekeeper = _turns(system, links), None
    has_ticks = instance.timing or (instance.network.latency and daemon.steers_links)
    if has_ticks and not daemon.is_real:
        timekeeper = Timekeeper(scheduler, own, turns, lambda: agenda.next_step)
    spare = random_joiners(joins_in(scenario.faults, scenario.seed), system.instance.network)
    ages = [fault.age or 0 for fault in scenario.faults]
    past = Past(system, max([LIVE_AGE if plan.is_live else 0, *ages]))
    target = Target(
        system, links, turns, scheduler, own, spare, refresh, plan.revision, past, timekeeper
    )
    injector = Injector(agenda, target, plan.landings)
    # Under the paper's daemons a run ends at its silence even if the schedule has steps left.
    # Saved scenarios rely on that.
    outlasts_schedule = (
        not daemon.is_lockstep
        or plan.script.leaves_steps_open
        or any(fault.follows_a_step for fault in scenario.faults)
    )
    settling = Settling(system, links, agenda, outlasts_schedule)
    engine = Engine(scheduler, own, turns, injector, settling, timekeeper)
    return Parts(
        system, links, scheduler, own, agenda, Account(agenda), target, injector, settling, engine
    )


def _channels(plan: Blueprint, refresh: int) -> Callable[..., Channels]:
    if not plan.daemon.is_real:
        return Channels
    make_filter = partial(remade_filter, list(plan.scenario.faults), plan.pristine)
    return partial(Fleet, pristine=plan.pristine, refresh=refresh, make_filter=make_filter)


def _waiting(plan: Blueprint, monitor: Monitor) -> Waiting:
    if plan.daemon.is_lockstep:
        return Ready(monitor.disturbances)
    if plan.daemon.steers_links:
        kind = Unthinking if monitor.instance.timers else Thinking
        return kind(monitor.disturbances, plan.script.choices.dice)
    return (Unattended if plan.daemon.overlaps else Waiting)(monitor.disturbances)


def _own_scheduler(system: System, links: Links, agenda: Agenda) -> OwnScheduler:
    match system.waiting:
        case Ready() as ready:
            return SCHEDULERS[system.daemon](system, links, ready)
        case Thinking() as thinking:
            return Calendar(system, links, thinking)
        case Unattended() if isinstance(links, RemoteLinks):
            return Networked(system, links)
        case Unattended():
            return Concurrent(system, links)
    return Free(system, links, lambda: agenda.next_fault)


def _turns(system: System, links: Links) -> Turns:
    if system.daemon.rule:
        return Lockstep(system, system.daemon.rule)
    return (TimedMessaging if isinstance(links, TimedLinks) else Messaging)(system, links)


def _links(plan: Blueprint, system: System, refresh: int) -> Links:
    """Return the links as they are at the start: perhaps unreliable, perhaps with stale values."""
    if plan.daemon.is_real:
        return RemoteLinks(system)
    is_timed = system.instance.timing and plan.daemon.steers_links
    links = TimedLinks(system, refresh) if is_timed else Links(system)
    if has_unreliable_links(plan.daemon, plan.scenario, system.instance.expiry):
        links.become_unreliable(refresh)
    for (sender, receiver), (copy, *in_flight) in plan.stale.items():
        link = links.by_ends[sender, receiver]
        link.is_tampered = bool(links.alarms)
        system.processes[receiver].copies[sender] = copy
        system.channels.misremember(receiver, {sender: copy})
        for registers in in_flight:
            links.forge(link, registers)
    return links


class _Checked(Scheduler):
    """Refuses a step that the daemon cannot take, for which the protocol would get the blame."""

    def __init__(self, own: OwnScheduler, given: Scheduler) -> None:
        super().__init__(own.system, own.links)
        self._own, self._given = own, given

    async def next_step(self) -> Events:
        events = await self._given.in_charge().next_step()
        if obstacle := self._own.obstacle_to(events.turns):
            raise InputError(f"{type(self._given).__name__}: step {self.system.steps} {obstacle}")
        return events

    def rewired(self, change: Change) -> None:
        self._given.rewired(change)


def _steered(plan: Blueprint, own: OwnScheduler) -> Scheduler:
    """Put those schedulers in front of the daemon's own for which the run can have a use."""
    scenario, daemon = plan.scenario, plan.daemon
    scheduler: Scheduler = own
    tactic = scenario.tactic if scenario.tactic in daemon.tactics else None
    has_choices = scenario.interleaving or any(fault.interleaving for fault in scenario.faults)
    if plan.scheduler:
        scheduler = _Checked(own, plan.scheduler(own.system, own.links))
    elif isinstance(own, Calendar) and isinstance(own.links, TimedLinks):
        scheduler = Paced(own, own.links, tactic)
    elif daemon.seeded and (tactic or has_choices or plan.is_steered):
        scheduler = Interleaved(own, tactic)
    if daemon.takes_schedule and (scenario.schedule or plan.is_steered):
        scheduler = Schedule(own, scheduler)
    return scheduler

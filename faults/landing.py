"""What each kind of fault does when it lands.

There are four groups. Faults on registers overwrite them at once. Faults with a duration, such as a
pause, a crash, a Byzantine fault or a loss of messages, register a `Disturbance`, which the actors'
system obeys until it ends. Faults on the graph rewire the instance, and then the monitor and the
actors. A hold or a release only delays updates, which the `async` daemon may do anyway.

Every fault but a hold or a release makes the monitor begin a new stretch, with a new budget.
Nothing here repairs any state.
"""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from typing import Any

from cholla.faults.byzantine import Liars
from cholla.faults.damage import garbler
from cholla.faults.plan import HOLD_KINDS, TOPOLOGY_KINDS
from cholla.faults.strikes import Moment, Strike
from cholla.faults.topology import change_of, enrol_joiners
from cholla.faults.victims import choose_among, choose_victims, named_links, victim_count
from cholla.runtime.actors.asynchronous import Asynchronous
from cholla.runtime.actors.hostile import Hostile, Trouble
from cholla.runtime.actors.system import Rewrite, System
from cholla.runtime.model.disturbances import Disturbance, WhenOver
from cholla.runtime.model.rewiring import Rewirable

DEFAULT_RATE = 0.3
DEFAULT_LAG = 40


class Landing:
    """Applies strikes to one run.

    Attributes:
        spare: The identifiers reserved for processes that are yet to join under made-up names.
        liars: The Byzantine faults that are at work.
    """

    def __init__(
        self,
        system: System,
        spare: list[int],
        in_own_task: Callable[[WhenOver], Awaitable[None]],
        first_revision: bool,
        refresh: int,
    ) -> None:
        """`in_own_task` has the injector's task do a job, such as ending a lasting fault.

        `refresh` is the period with which updates are repeated, once a fault has struck the links.
        """
        self._system, self._monitor, self._instance = system, system.monitor, system.instance
        self.spare, self._in_own_task, self._first_revision = spare, in_own_task, first_revision
        self._refresh = refresh
        self.liars: list[Liars] = []
        self._confined: dict[int, tuple[Any, Any]] = {}

    def _record_landing(self, strike: Strike, rounds: int) -> set[int]:
        """Record in a strike when it lands and the state before it. Return who is enabled."""
        system, monitor = self._system, self._monitor
        enabled = system.truly_enabled()
        strike.landed, strike.step = True, system.steps
        strike.note(enabled_before=len(enabled), move=monitor.moves, round=rounds)
        strike.over = Moment(monitor.moves, rounds, system.disturbances.now)
        strike.network = network = self._instance.network
        strike.present, strike.asked = network.n, victim_count(strike.fault, network) or 1
        strike.before = dict(monitor.config)
        return enabled

    async def land(self, strike: Strike, rounds: int) -> None:
        """Apply a strike now. `rounds` is the number of rounds completed so far."""
        fault = strike.fault
        if fault.kind in HOLD_KINDS:
            self.hold_or_release(strike, rounds)
            return
        enabled = self._record_landing(strike, rounds)
        if fault.kind in TOPOLOGY_KINDS:
            await self._rewire(strike)
        else:
            strike.victims = self._victims(strike, enabled)
            await self._hit(strike, garbler(fault, self._instance, strike.dice))
        if fault.interleaving:
            self._system.choices.steer(fault.interleaving)
        self._monitor.struck(fault.kind, strike.victims)

    def hold_or_release(self, strike: Strike, rounds: int) -> None:
        """Hold or release links. The monitor is not reset, since a slow link excuses no failure."""
        system, fault = self._system, strike.fault
        assert isinstance(system, Asynchronous)
        self._record_landing(strike, rounds)
        links = named_links(fault, self._instance.network) or []
        strike.victims = sorted({receiver for _, receiver in links})
        if fault.kind == "hold":
            system.hold(links, fault.duration)
        else:
            system.release(links)
        self._monitor.watch_again()
        if fault.interleaving:
            system.choices.steer(fault.interleaving)
        for observer in self._monitor.observers:
            observer.struck(fault.kind, strike.victims, self._monitor.rounds.current)

    def _victims(self, strike: Strike, enabled: set[int]) -> list[int]:
        fault, config, tally = strike.fault, self._monitor.config, self._monitor.tally
        if fault.victims == "enabled":
            return choose_among(fault, enabled, strike.dice)
        if fault.victims == "moved":
            movers = config.keys() & tally.movers_since(tally.moves_before_latest_step)
            return choose_among(fault, movers, strike.dice)
        if fault.victims == "output":
            members = [v for v, is_member in self._instance.outputs(config).items() if is_member]
            return choose_among(fault, members, strike.dice)
        return choose_victims(fault, self._instance.network, strike.dice) if config else []

    async def _overwrite(self, strike: Strike, garble: Rewrite) -> None:
        monitor = self._monitor
        for process in filter(monitor.config.__contains__, strike.victims):
            registers = garble(process, monitor.config[process])
            strike.changed |= registers != monitor.config[process]
            monitor.damaged(process, registers)
            await self._system.overwrite(process, registers)

    async def _hit(self, strike: Strike, garble: Rewrite) -> None:
        monitor, fault = self._monitor, strike.fault
        pause = Disturbance(fault.kind, frozenset(strike.victims), fault.duration, pauses=True)
        if fault.on_links:
            self._hit_links(strike, garble)
        elif fault.kind == "pause":
            self._begin_lasting(strike, pause)
        elif fault.kind == "crash":

            async def restart() -> None:
                await self._overwrite(strike, garble)
                for observer in monitor.observers:
                    observer.struck("restart", strike.victims, monitor.rounds.current)

            self._begin_lasting(strike, pause, restart)
        elif fault.kind == "byzantine":
            liars = Liars(strike, garble, self._system)
            self.liars.append(liars)
            monitor.observers.append(liars)

            async def stop() -> None:
                self.liars.remove(liars)
                monitor.observers.remove(liars)
                await liars.stop()

            self._begin_lasting(strike, pause, stop)
            await liars.act()
        else:
            await self._overwrite(strike, garble)

    def _hit_links(self, strike: Strike, garble: Rewrite) -> None:
        """Make the links unreliable, and apply a fault to messages, copies or refresh timers."""
        links, fault, dice = self._system, strike.fault, strike.dice
        assert isinstance(links, Asynchronous)
        if not isinstance(links, Hostile):
            links = Hostile.take_over(links, self._refresh)
        named = named_links(fault, self._instance.network)
        if fault.kind == "corrupt-copies":
            for v in strike.victims:
                senders = [u for u in links.processes[v].copies if named is None or (u, v) in named]
                strike.changed |= links.overwrite_copies(v, senders, garble)
        elif fault.kind == "corrupt-timers":
            for process in strike.victims:
                links.countdowns[process] = dice.pick((dice.below(links.period + 1), -1, 10**12))
            strike.changed = links.period > 0
        else:
            rate, lag = fault.rate or DEFAULT_RATE, fault.lag or DEFAULT_LAG
            includes_joiners = fault.hits_everyone and not self._first_revision
            victims = frozenset(
                self._instance.network.nodes if includes_joiners else strike.victims
            )
            trouble = (fault.kind, victims, fault.duration, rate, lag, dice, garble, named)
            only_slows = fault.kind in ("delay", "loss")
            self._begin_lasting(strike, Trouble(*trouble, only_slows=only_slows))

    def _begin_lasting(
        self, strike: Strike, disturbance: Disturbance, then: WhenOver | None = None
    ) -> None:
        """Begin a fault that lasts. `then` is called when it ends."""
        system, paused = self._system, strike.victims if disturbance.pauses else ()
        monitor, disturbances = self._monitor, system.disturbances

        async def when_over() -> None:
            if then:
                await then()
            system.reconsider([v for v in paused if v in system.processes])
            monitor.start_afresh()
            strike.over = Moment(monitor.moves, monitor.rounds.completed, disturbances.now)

        strike.lasting = disturbance
        disturbances.begin(disturbance, lambda: self._in_own_task(when_over))
        system.reconsider(paused)

    async def _rewire(self, strike: Strike) -> None:
        """Change the graph, and bring the monitor and the actors in line with it."""
        instance, monitor = self._instance, self._monitor
        assert isinstance(instance, Rewirable)
        spare = self.spare
        if strike.fault.unreserved:
            spare = enrol_joiners(strike.fault, instance.network)
        change = change_of(strike.fault, instance, instance.stage, spare, strike.dice)
        strike.change = change
        strike.victims = change.left or change.joined or sorted(change.touched)
        strike.changed = bool(change.touched)
        monitor.rewiring()
        renewed, registers = instance.rewire(change), {}
        for process in renewed:
            if process in change.joined:
                registers[process] = instance.arbitrary(process, strike.dice)
            else:
                held = self.held(process, monitor.config[process])
                registers[process] = seen = instance.confined(process, held)
                self._confined[process] = (held, seen)
        if change.added:
            strike.network = instance.network
        monitor.rewired(change, registers)
        confine = None if self._first_revision else instance.confined
        await self._system.rewire(change, renewed, confine)

    def held(self, process: int, seen: Any) -> Any:
        """Return what a process really holds, when its rule sees `seen`.

        The two differ after a change of the graph has put a register outside its domain. The rule
        then sees the nearest legal value, until the process next writes.
        """
        held, confined = self._confined.get(process, (None, None))
        return held if confined is seen else seen

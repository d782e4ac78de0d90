"""The injector, which lands each fault at its moment. It damages state, and repairs nothing."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from cholla.faults.byzantine import Liars
from cholla.faults.damage import damaged
from cholla.faults.plan import TOPOLOGY_KINDS, Fault
from cholla.faults.strikes import Moment, Strike, planned
from cholla.faults.topology import named_change, random_change, random_joiners
from cholla.faults.victims import choose_victims, victim_count
from cholla.runtime.actors.links import Hostile, Trouble
from cholla.runtime.actors.scheduler import Rewrite, Scheduler
from cholla.runtime.errors import InputError, Unsuitable
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.disturbances import Disturbance
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Change
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.records import check_path
from cholla.runtime.model.rewiring import Rewirable, Stage
from cholla.runtime.model.verdict import Silence
from cholla.runtime.monitor.monitor import NEVER, Monitor

DEFAULT_RATE = 0.3
DEFAULT_LAG = 40


class Injector:
    """With faults that change the graph, `instance` must be a `Rewirable`.

    With `first_revision`, copies are not confined after a change, and a fault on all links misses
    those between joiners. Traces that were recorded so need that to replay.
    """

    def __init__(
        self, faults: Sequence[Fault], instance: Instance, seed: int, first_revision: bool = False
    ) -> None:
        self._first_revision = first_revision
        self._instance = instance
        self._faults = faults
        self._seed = seed
        self._silences = 0
        self._liars: list[Liars] = []
        self._confined: dict[int, tuple[Any, Any]] = {}
        self.strikes = planned(faults, seed, enabled_at_start=0)
        self.next_moment = NEVER
        for number, fault in enumerate(faults, 1):
            try:
                self._rehearse(fault)
            except InputError as error:
                raise InputError(f"fault {number}: {error}") from None
        if isinstance(instance, Rewirable):
            self._spare = random_joiners(faults, instance.network)
            self._rehearse_changes(instance)

    def _rehearse(self, fault: Fault) -> None:
        """Find a misspelt vertex or register now, not when the fault's moment comes."""
        record, network = self._instance.record, self._instance.network
        for name in fault.registers or ():
            check_path(record, name.split("."))
        victims = choose_victims(fault, network, Dice(0, "rehearsal"))
        if fault.values:
            scope = self._instance.scopes[(victims or network.ids)[0]]
            record.overlay(record.default(scope), fault.values, scope)

    def _rehearse_changes(self, instance: Rewirable) -> None:
        """Refuse changes that end outside the family, by their moments and also as listed."""
        refusal = None
        for by_moment in (True, False):
            strikes = [
                s for s in planned(self._faults, self._seed, 1) if s.fault.kind in TOPOLOGY_KINDS
            ]
            if by_moment:
                strikes.sort(
                    key=lambda s: (s.unit == "silence", s.unit == "round" and s.count > 0, s.count)
                )
            elif len({strike.unit for strike in strikes}) == 1:
                break
            try:
                self._require_good_end(instance, strikes)
                return
            except InputError as error:
                refusal = refusal or error
        assert refusal
        raise refusal

    def _require_good_end(self, instance: Rewirable, strikes: list[Strike]) -> None:
        stage, spare = instance.stage, list(self._spare)
        strict = not any(strike.fault.is_random for strike in strikes)
        for strike in strikes:
            try:
                stage = instance.after(stage, self._change(strike, stage, spare, strict))
            except InputError as error:
                raise InputError(f"fault {strike.number}: {error}") from None
        if objection := instance.objection_to(stage):
            raise Unsuitable(
                f"the faults end on a graph that the protocol is not meant for: {objection}"
            )

    def _change(
        self, strike: Strike, stage: Stage, spare: list[int], strict: bool = False
    ) -> Change:
        assert isinstance(self._instance, Rewirable)
        if strike.fault.is_random:
            return random_change(strike.fault, self._instance, stage, spare, strike.dice)
        return named_change(strike.fault, stage.network, strict)

    def _garbler(self, strike: Strike) -> Rewrite:
        instance = self._instance

        def garble(process: int, registers: Any) -> Any:
            with instance.unless_unfit():
                scope = instance.scopes[process]
                return damaged(strike.fault, instance.record, registers, strike.dice, scope)
            return registers

        return garble

    def damage_at_start(self, config: Configuration) -> Configuration:
        """Return a start as the faults that change registers before the first move leave it."""
        config = dict(config)
        for strike in self.strikes:
            if (strike.unit, strike.count) == ("move", 0) and strike.fault.is_part_of_start:
                for process in choose_victims(strike.fault, self._instance.network, strike.dice):
                    config[process] = self._garbler(strike)(process, config[process])
        return config

    def begin(self, scheduler: Scheduler, monitor: Monitor, enabled: int) -> None:
        self._scheduler, self._monitor = scheduler, monitor
        self.strikes = planned(self._faults, self._seed, enabled)
        self._unrecovered: list[Strike] = []
        self._ahead = {
            unit: sorted(
                (i for i, s in enumerate(self.strikes) if s.unit == unit),
                key=lambda i: -self.strikes[i].count,
            )
            for unit in ("move", "round", "silence")
        }
        self._look_ahead()

    def _look_ahead(self) -> None:
        move, round = (
            self.strikes[ahead[-1]].count if ahead else math.inf
            for ahead in (self._ahead["move"], self._ahead["round"])
        )
        self.next_moment = (move, round)

    def strike(self, silence: Silence | None) -> bool:
        """Land the faults that are due, and return whether there were any."""
        for liars in self._liars:
            liars.act()
        moves, rounds = self._monitor.moves, self._monitor.rounds.completed
        if silence:
            self._silences += 1
            for strike in self._unrecovered:
                strike.unjudged = strike.unjudged or silence.unjudged
                if not silence.unjudged:
                    strike.recovered(silence, self._monitor, self._scheduler.disturbances.now)
            self._unrecovered = self._unrecovered if silence.unjudged else []
        elif moves < self.next_moment[0] and rounds < self.next_moment[1]:
            return False
        due = []
        for unit, reached in (("move", moves), ("round", rounds), ("silence", self._silences)):
            ahead = self._ahead[unit]
            while ahead and self.strikes[ahead[-1]].count <= reached:
                due.append(ahead.pop())
        # On lossy links refreshes keep a round open, which a silence nevertheless ends.
        over = self._monitor.rounds.current if due and self._scheduler.is_quiescent() else rounds
        for index in sorted(due):
            self._land(self.strikes[index], over)
        self._look_ahead()
        return bool(due)

    def _count_enabled(self) -> int:
        """On the true registers."""
        instance, config, enabled = self._instance, self._monitor.config, self._scheduler.enabled
        doubtful = {v for v in self._scheduler.doubtful() if v in config}
        truly = sum(bool(instance.options(instance.true_view(v, config))) for v in sorted(doubtful))
        return len(enabled) - sum(v in enabled for v in doubtful) + truly

    def _land(self, strike: Strike, rounds: int) -> None:
        monitor, fault, garble = self._monitor, strike.fault, self._garbler(strike)
        strike.enabled_before = self._count_enabled()
        strike.landed, strike.move, strike.round = True, monitor.moves, rounds
        strike.over = Moment(monitor.moves, rounds, self._scheduler.disturbances.now)
        strike.network = network = self._instance.network
        strike.present, strike.asked = network.n, victim_count(fault, network) or 1
        self._unrecovered.append(strike)
        if fault.kind in TOPOLOGY_KINDS:
            self._rewire(strike)
        else:
            strike.victims = choose_victims(fault, network, strike.dice) if network.n else []
            self._hit(strike, garble)
        if fault.interleaving:
            self._scheduler.choices.steer(fault.interleaving)
        monitor.struck(fault.kind, strike.victims)

    def _hit(self, strike: Strike, garble: Rewrite) -> None:
        monitor, fault = self._monitor, strike.fault
        pause = Disturbance(fault.kind, frozenset(strike.victims), fault.duration, pauses=True)
        if fault.on_links:
            self._hit_links(strike, garble)
        elif fault.kind == "pause":
            self._last(strike, pause)
        elif fault.kind == "byzantine":
            liars = Liars(strike, garble, self._scheduler, monitor)
            audiences: list[list[Any]] = [self._liars, monitor.observers]
            for audience in audiences:
                audience.append(liars)

            def stop() -> None:
                for audience in audiences:
                    audience.remove(liars)
                liars.stop()

            self._last(strike, pause, stop)
            liars.act()
        else:
            for process in strike.victims:
                registers = garble(process, monitor.config[process])
                strike.changed |= registers != monitor.config[process]
                monitor.damaged(process, registers)
                self._scheduler.overwrite(process, registers)

    def _hit_links(self, strike: Strike, garble: Rewrite) -> None:
        links, fault, dice = self._scheduler, strike.fault, strike.dice
        assert isinstance(links, Hostile)
        if fault.kind == "corrupt-copies":
            for process in strike.victims:
                strike.changed |= links.overwrite_copies(process, garble)
        elif fault.kind == "corrupt-timers":
            for process in strike.victims:
                links.countdowns[process] = dice.pick((dice.below(links.period + 1), -1, 10**12))
            strike.changed = links.period > 0
        else:
            rate, lag = fault.rate or DEFAULT_RATE, fault.lag or DEFAULT_LAG
            to_come = fault.hits_everyone and not self._first_revision
            victims = frozenset(self._instance.network.nodes if to_come else strike.victims)
            self._last(
                strike, Trouble(fault.kind, victims, fault.duration, rate, lag, dice, garble)
            )

    def _last(
        self, strike: Strike, disturbance: Disturbance, then: Callable[[], None] = lambda: None
    ) -> None:
        scheduler, paused = self._scheduler, strike.victims if disturbance.pauses else ()
        monitor, disturbances = self._monitor, scheduler.disturbances

        def when_over() -> None:
            then()
            scheduler.reconsider([v for v in paused if v in scheduler.actors])
            monitor.start_afresh()
            strike.over = Moment(monitor.moves, monitor.rounds.completed, disturbances.now)

        strike.lasting = disturbance
        disturbances.begin(disturbance, when_over)
        scheduler.reconsider(paused)

    def _rewire(self, strike: Strike) -> None:
        instance, monitor = self._instance, self._monitor
        assert isinstance(instance, Rewirable)
        strike.change = change = self._change(strike, instance.stage, self._spare)
        strike.victims = change.left or change.joined or sorted(change.touched)
        strike.changed, strike.before = bool(change.touched), dict(monitor.config)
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
        self._scheduler.rewire(change, renewed, monitor.config, confine)

    def held(self, process: int, seen: Any) -> Any:
        """Return what a process really holds, when its rule sees `seen`."""
        held, confined = self._confined.get(process, (None, None))
        return held if confined is seen else seen

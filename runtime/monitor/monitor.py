"""The monitor: it is told of every move, and judges the run. It never changes anything.

It keeps the true configuration, and hands each event to the parts that need it:

    Tally, Measures     the counts of moves, the digest, and the bits in use
    StepWatch           closure, for a protocol that never stops
    OwnWatch            the protocol's own claims and measures
    TimeWatch           timers and suspicions, where there are such
    Gaps                what could not be judged
    PurityWatch         that the rule is a function of its view
    a Phase             cycles and budgets; `phases` has the table of them
    at_rest             the verdict on a run in which nothing is pending

Each raises `Broken` when it has evidence against the protocol.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cholla.runtime.model.daemons import DAEMONS, Daemon
from cholla.runtime.model.disturbances import Disturbances
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.network import Change
from cholla.runtime.model.options import Options, Pick, has_choice
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.surviving import Surviving
from cholla.runtime.model.verdict import ENDLESS, Broken, Finding, StablePoint
from cholla.runtime.model.view import View
from cholla.runtime.monitor import at_rest, phases
from cholla.runtime.monitor.budget import NEVER, Allowance, Budget, Deadline, NextFault
from cholla.runtime.monitor.claims import Counts
from cholla.runtime.monitor.each_step import StepWatch
from cholla.runtime.monitor.facts import LiveFacts
from cholla.runtime.monitor.gaps import Gaps
from cholla.runtime.monitor.lap import LapWatch
from cholla.runtime.monitor.link_lap import LinkLapWatch
from cholla.runtime.monitor.livelock import CycleWatch
from cholla.runtime.monitor.measures import Measures, bits_in
from cholla.runtime.monitor.observer import Observer
from cholla.runtime.monitor.old_copies import Lag
from cholla.runtime.monitor.own_watch import OwnWatch
from cholla.runtime.monitor.purity import PurityWatch
from cholla.runtime.monitor.quiet_start import QuietStart
from cholla.runtime.monitor.rounds import Rounds
from cholla.runtime.monitor.tally import Tally
from cholla.runtime.monitor.time_watch import TimeWatch

_SMALL_NETWORK = 32
"""On up to so many processes, a protocol that never stops has its whole states compared from the
start, so that a cycle is found at once."""
_KINDS_THAT_NEED_NO_AUDIT = (
    "rule-raised",
    "outside-domain",
    "ghost",
    "diverged",
    "trace-ended",
    "unsuitable",
    "held",
    "process-died",
    ENDLESS,
)


class Monitor:
    """Judges one run.

    Attributes:
        config: The registers of all processes as of the last move.
        convergence: The rounds, steps and moves that it took to converge, from the start or from
            the latest fault's end.
        time: None unless the protocol has timers or an expiry.
        gaps: The parts of the run that could not be judged.
        stable_points: The moments at which the run was judged and found right.
        lap: The watch for a looped schedule, if `lap_watch` makes one for the configuration.
    """

    def __init__(
        self,
        instance: Instance,
        start: Configuration,
        allowance: Allowance,
        daemon: Daemon,
        observers: Sequence[Observer],
        judges_cited: bool,
        lap_watch: Callable[[Configuration], LapWatch | LinkLapWatch | None],
        quiet: QuietStart | None = None,
    ) -> None:
        self.instance, self.config = instance, dict(start)
        self.rounds, self.disturbances = rounds, disturbances = Rounds(), Disturbances()
        self.time = TimeWatch(instance, self.config, disturbances) if instance.timing else None
        self.observers = [*filter(None, [self.time]), *observers]
        self._waits_for_timers = not allowance.closure_rounds
        self.tally = Tally(start, rounds, daemon.is_lockstep)
        self.measures = Measures(instance, dict(quiet.bits) if quiet else bits_in(instance, start))
        self.stable_points: list[StablePoint] = []
        self.lap = lap_watch(self.config)
        self._purity, self._quiet = PurityWatch(instance), quiet
        self._steps: StepWatch | None = None
        if instance.properties.each_step:
            self._steps = StepWatch(instance, self.config, self.tally, disturbances)
        self.closure = self._steps.closure if self._steps else None
        is_small = bool(self.closure) and len(start) <= _SMALL_NETWORK
        self._livelock = CycleWatch(instance, self.config, is_small, start if quiet else None)
        self._deadline = Deadline(instance, self.tally, allowance, DAEMONS[daemon.saved_as])
        meant = instance.properties.under(daemon)
        with_cited = daemon.is_lockstep or judges_cited
        self.own = OwnWatch(instance, self.config, meant, with_cited, observers)
        self.gaps = Gaps(instance)
        # The registers that the movers of this step had before it. None if no copy can be stale.
        self._before_step: Configuration | None = {} if daemon.stale_copies else None
        self._moves_before_step, self._has_no_budget = 0, False
        self._begin_stretch()
        for observer in observers:
            observer.started(self.config)

    @property
    def moves(self) -> int:
        return self.tally.moves

    def _begin_stretch(self) -> None:
        self.convergence = Counts(0, 0, 0) if self.closure and self.closure.since else None
        if self.time:
            self.time.begin_stretch(is_legitimate=self.convergence is not None)
        # A failure has changed the network, and a skew is how clocks may be. Neither disturbs.
        faults = [x for x in self.disturbances.active if not (x.is_a_failure or x.speed)]
        ruled_out = self.own.begin_stretch(faults, has_converged=self.convergence is not None)
        for_good = [fault for fault in faults if fault.duration is None]
        self.gaps.begin_stretch(self.moves, ruled_out, for_good)
        self._enter_phase()

    def _enter_phase(self) -> None:
        """Set `phase` to the one that the run is now in, by the table in `phases`."""
        shared, closure = (self.instance, self.config, self.tally, self._deadline), self.closure
        self.phase: phases.Phase
        if self.disturbances.passing:
            self.phase = phases.Disturbed(*shared, self._livelock)
        elif not (self._steps and closure and closure.since):
            self.phase = phases.Converging(*shared, self._livelock, closure)
        elif closure.accepted:
            self.phase = phases.Accepted(*shared, self._livelock)
        else:
            watched = (closure, self._steps.facts, self._must_watch_on)
            if liveness := closure.liveness:
                self.phase = phases.Serving(*shared, liveness.cycles, *watched, liveness)
            else:
                self.phase = phases.Closing(*shared, self._livelock, *watched)

    def _must_watch_on(self) -> bool:
        if time := self.time:
            is_early = self._waits_for_timers and self.disturbances.now < time.watched_until
            if is_early or not time.views_agree or time.is_in_doubt():
                return True
        return bool(self.lap and self.lap.is_open)

    # What the processes do.

    def moved(self, view: View[Any], options: Options, pick: Pick, lag: Lag | None) -> None:
        """Record a move: a process that saw `view` has written the outcome that `pick` names.

        `lag` is None if no copy can be stale.
        """
        option = options[pick[0]]
        new, action, _ = option[pick[1]]
        process, old, tally, config = view.id, view.stored, self.tally, self.config
        if self.observers and has_choice(options):
            for observer in self.observers:
                observer.picked(process, options, pick)
        text = self.measures.moved(view, new, self.rounds.current)
        if steps := self._steps:
            steps.facts.changed(process)
            if lag and steps.closure:
                steps.closure.moved(view, option, lag)
        if (before := self._before_step) is not None:
            truths = {}
            for other, copy in view.neighbours.items():
                if copy is not (now := config[other]) and copy != (truth := before.get(other, now)):
                    truths[other] = truth
            if truths and self.time:
                truths = self.time.unlike(view, truths)
            if truths:
                tally.stale_moves += 1
                for observer in self.observers:
                    observer.misled(truths)
            before[process] = old
        tally.moves += 1
        tally.last_move[process] = tally.moves
        config[process] = new
        if self.own.is_needed:
            self.own.actions[process] = action
        if action:
            tally.actions[action] += 1
        if self.lap:
            self.lap.moved(process, old, new, option)
        if self.phase.cycles.suspicious:
            self.phase.cycles.moved(process, old, new, option)
        for observer in self.observers:
            observer.moved(view, old, new, text, action)
        self._purity.moved(view, option)

    def forced(self) -> None:
        """Record that a pause has made the present step one that the daemon could not take."""
        if self.closure:
            self.closure.explain()

    def stepped(self, in_transit: phases.InTransit) -> None:
        """Record the end of a step, and judge it. There may have been no move in it."""
        if self.gaps.is_imminent:
            self.gaps.enter()
        if self.time:
            self._judge_step_in_time(self.time)
        elif self.tally.moves != self._moves_before_step:
            self._count_step()
            self._judge_step()
        elif self.own.measures:
            self.own.measures.stepped()
        if self.lap:
            self.lap.stepped(in_transit)
        is_round_done = not self.rounds.overdue and self.rounds.end_step()
        if is_round_done:
            self.tally.round_done()
        if is_round_done or self._deadline.budget.unfair:
            self.phase.round_done(in_transit)

    def _count_step(self) -> None:
        tally = self.tally
        before, self._moves_before_step = self._moves_before_step, tally.moves
        tally.stretch_steps += 1
        tally.moves_before_latest_step = before
        if self._before_step:
            self._before_step.clear()
        for observer in self.observers:
            observer.stepped(self.rounds.current, tally.moves)

    def _judge_step(self) -> None:
        tally, closure = self.tally, self.closure
        own = self.own
        actions = own.stepped() if own.is_needed else own.actions
        had_converged, is_excused = closure and closure.since, False
        if self._steps:
            try:
                is_excused = self._steps.judge(self.rounds.current)
            except Broken as breach:
                if not (self.lap and self.lap.postpones(breach)):
                    raise
            finally:
                # A live run can still be asked about its phase after a breach has ended it.
                if closure and closure.since is not had_converged:
                    self.convergence = tally.counts() if closure.since else None
                    self._enter_phase()
                    if self.time and closure.since:
                        self.time.became_legitimate()
                    if own.measures:
                        own.measures.converged(bool(closure.since))
        if own.claims:
            counts = None if had_converged else tally.counts()
            own.claims.stepped(counts, actions, is_excused)

    # What time does.

    def counted(self, process: int, new: Any) -> bool:
        """Record that a process's timers have counted down. Say whether one has reached 0."""
        time, timers = self.time, self.instance.timers
        assert time
        assert timers
        has_run_out = len(timers.running(self.config[process])) > time.holds(process, new)
        time.has_counted = True
        self.replaced(process, new)
        if self.own.claims:
            self.own.claims.counted(process, new)
        for observer in self.observers if has_run_out else ():
            observer.ran_out(process)
        return has_run_out

    def believes(self, link: Delivery, is_heard: bool) -> None:
        """Record whether a link's receiver now has its sender in its view."""
        if self.time and self.time.note(link, is_heard):
            for observer in self.observers:
                observer.believes(link, is_heard)

    def _judge_step_in_time(self, time: TimeWatch) -> None:
        """Judge a step, which may have changed only timers, or only views."""
        own, closure, has_moves = self.own, self.closure, self.moves != self._moves_before_step
        if has_moves:
            self._count_step()
        if closure and time.views_changed:
            closure.forget_the_copies()
            self._watch_closure_again()
        if own.claims and (time.views_changed or not time.views_agree):
            own.claims.count_from(self.tally.counts())
        if has_moves or time.has_counted or time.views_changed:
            if closure and time.excuses_a_breach():
                closure.explain()
            if own.claims:
                own.claims.leave_out(time.tidying, everything=bool(time.mistaken) or time.is_late)
            self._judge_step()
        elif own.measures:
            own.measures.stepped()
        time.end_step()

    def answers(self, changes: Configuration) -> list[Any]:
        """Return all that is asked of a configuration after each step, if it had these changes."""
        config = FrozenMap(self.config | changes)
        is_watched = self.closure and not self.instance.objection()
        return [
            *([self.instance.judge(config) is None] if is_watched else []),
            *self.own.answers(config),
        ]

    def skipped(self, steps: int) -> None:
        """Record steps that have changed none of the `answers`."""
        if self.own.measures:
            self.own.measures.skipped(steps)

    # What faults do.

    def damaged(self, process: int, new: Any, fault: int) -> None:
        """Record that the fault of this number has written registers. That is not a move."""
        old = self.config.get(process)
        self.measures.damaged(process, old, new, self.rounds.current)
        if self.closure:
            self.closure.damaged(process, is_changed=old != new)
        self.replaced(process, new)
        self.own.changed(process)
        for observer in self.observers:
            observer.damaged(process, old, new, fault)

    def replaced(self, process: int, new: Any) -> None:
        """Record other registers for a process. If only its ghosts differ, that is all to do."""
        self.config[process] = new
        if self._steps:
            self._steps.facts.changed(process)

    def rewiring(self) -> None:
        """Audit the recent moves before the network changes, while they can still be repeated."""
        self._purity.audit(())

    def rewired(self, change: Change, registers: Configuration, fault: int) -> None:
        """Record a change of the graph. `registers` are those of the processes with new views."""
        config, last = self.config, next(reversed(self.config), 0)
        self.mark_failures()
        for process in change.left:
            del config[process]
            self.measures.left(process)
            if self._steps:
                self._steps.facts.changed(process)
        for process, new in registers.items():
            self.damaged(process, new, fault)
        if self.closure and change.touched:
            self.closure.forget_the_copies()
        if change.joined and min(change.joined) < last:
            config.update([(v, config.pop(v)) for v in sorted(config)])
        for observer in self.observers:
            observer.rewired(change)

    def allow_for_failing_links(self) -> None:
        self._deadline.allow_for_failing_links()

    def suspend_budgets(self, is_suspended: bool) -> None:
        """Let no budget run out for now. They count afresh from when that ends."""
        if self._has_no_budget and not is_suspended:
            self._deadline.renew()
        self._has_no_budget = is_suspended

    @property
    def budget(self) -> Budget:
        return self._deadline.budget

    def mark_failures(self) -> None:
        """Let the instance know who is down, and what has failed for good."""
        instance, disturbances = self.instance, self.disturbances
        instance.mark_down(v for each in disturbances.active if each.crashes for v in each.victims)
        if disturbances.failures:
            assert isinstance(instance, Surviving)
            self._purity.audit(())  # The dead will not repeat their moves.
            dead = (v for each in disturbances.failures if each.crashes for v in each.victims)
            instance.mark_failed(dead, disturbances.is_severed)

    def start_afresh(self) -> None:
        """Begin a new stretch, with a new budget, because a fault has landed or ended."""
        self.tally.begin_stretch()
        self._deadline.begin_stretch()
        self._livelock.forget()
        was_down = self.instance.network.down
        self.mark_failures()
        if self._steps:
            is_other = self.instance.survivors or self.disturbances.failures
            for process in self.config if is_other else was_down ^ self.instance.network.down:
                self._steps.facts.changed(process)
            self._steps.start_afresh()
        self._begin_stretch()

    def watch_again(self) -> None:
        """Watch closure anew, because a link was held or released, and late updates may come."""
        if self.time:
            self.time.begin_stretch(is_legitimate=bool(self.closure and self.closure.since))
        self._watch_closure_again()

    def _watch_closure_again(self) -> None:
        if self.closure and self.closure.since:
            self.closure.watch_again(self.rounds.current, self.moves)
            self._livelock.forget()
            self._enter_phase()

    def struck(self, kind: str, victims: Sequence[int], fault: int) -> None:
        """Tell the observers that a fault has landed, or that its victims have restarted."""
        for observer in self.observers:
            observer.struck(kind, victims, self.rounds.current, fault)

    # Verdicts.

    def at_stable_point(self) -> tuple[Configuration, dict[int, int]]:
        """Return the configuration, and each process's last move, as of the latest stable point."""
        return self.closure.at_first if self.closure else (self.config, self.tally.last_move)

    def judge_unfinished(self) -> StablePoint | None:
        """Judge a run that still moves. It has a stable point once watched long enough."""
        closure = self.closure
        if not self.phase.has_waited_enough():
            if closure and closure.liveness and type(self.phase) is phases.Closing:
                self._enter_phase()
            return None
        if not (self._steps and closure and closure.since):
            return self._unjudged()
        closure.accepted, closure.liveness = True, None
        self._enter_phase()
        at_rest.require_alive(self.instance, self.config)
        at_rest.vet_specification(self.instance, self.config, self._steps.facts, self._purity)
        return self._record(closure.since)

    def judge_at_rest(self, copies: Mapping[int, Configuration]) -> StablePoint:
        """Judge a run that has stopped. Raises `Broken` if it is wrong."""
        if unjudged := self._unjudged():
            return unjudged
        at_rest.require_right(self.instance, self.config, copies, self._purity, self._quiet)
        if self.closure and self.closure.since:
            return self._record(self.closure.since)
        self.convergence = self.tally.counts()
        return self._record(StablePoint(self.rounds.current, self.moves))

    def _unjudged(self) -> StablePoint | None:
        """Return an unjudged stable point, if the protocol is not meant for this graph."""
        if objection := self.instance.objection():
            self._deadline.renew()
            self.gaps.enter()
            return StablePoint(self.rounds.current, self.moves, objection)
        return None

    def _record(self, point: StablePoint) -> StablePoint:
        self.stable_points.append(point)
        if self.own.measures:
            self.own.measures.settled()
        for observer in self.observers:
            observer.settled(self.rounds.current)
        return point

    def still_stands(self, point: StablePoint) -> bool:
        """Say whether an earlier stable point is still valid, for a run that has moved on since."""
        return bool(point.unjudged) or type(self.phase) is phases.Accepted

    def is_over(self, point: StablePoint | None, next_fault: NextFault) -> bool:
        """Return whether the run has stabilized. Raises `Broken` if its budget has run out."""
        is_accepted = type(self.phase) is phases.Accepted
        if point and point.unjudged:
            if self._deadline.can_wait_for(next_fault):
                return False
            message = (
                f"the run ended on a graph that the protocol is not meant for: {point.unjudged}"
            )
            raise Broken(Finding("unsuitable", message))
        if point and not (is_accepted and next_fault != NEVER):
            return True
        is_exhausted = self.phase.is_exhausted() and not self._has_no_budget
        if is_exhausted and not is_accepted:
            if self.instance.ghosts and not self.disturbances.active:
                at_rest.require_alive(self.instance, self.config)
            raise self.phase.overrun()
        return is_exhausted

    def conclude(self, finding: Finding | None) -> Finding | None:
        """Audit the rule for purity, and return the finding to report; None if the run passed.

        An impure rule makes most other findings meaningless, so it is reported in their place.
        """
        if finding and finding.kind in _KINDS_THAT_NEED_NO_AUDIT:
            return finding
        instance, config = self.instance, self.config
        blamed = [v for v in finding.vertices or config if v in config] if finding else []
        if finding and self.closure and not instance.objection():
            at_rest.vet_specification(instance, config, LiveFacts(instance, config), self._purity)
        try:
            self._purity.conclude(config, blamed)
        except Broken as broken:
            if not finding or broken.finding.kind == "impure-rule":
                return broken.finding
        return finding

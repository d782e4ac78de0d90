"""Recording a run as frames, in memory that stays bounded however long the run is.

At first each move has a frame of its own. When the frames hold more than `MOST_CHANGES` changes,
they are *thinned*: the `stride` doubles, and neighbouring frames are merged so that up to `stride`
moves share one. A merged frame keeps only the last change of each process. Faults and silences
always keep their own frames. What time alone does has frames only until then.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import attrs

from cholla.faults.kinds import kind_named
from cholla.runtime.errors import printable
from cholla.runtime.model.disturbances import Filter
from cholla.runtime.model.network import Change
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import RESTART, Observer
from cholla.scenarios.running import Run

MOST_CHANGES = 60_000

Event = Literal["", "start", "fault", "lifted", "silence", "end", "expiry", "timer"]
_OF_TIME = ("expiry", "timer")


@attrs.frozen
class Suspicion:
    link: Delivery


Hindrance = Filter | Delivery | Suspicion
"""A lasting fault on messages, a link that is held, or one whose sender has expired."""


@attrs.define
class Frame:
    """One move, or several once the frames are thinned; or else an `event`.

    Attributes:
        changes: For each process that it touched, the registers before and after its last change.
        fault: For a fault that lands or is lifted, its number.
        ends_step: False between moves that the daemon made at once.
        actions: The name of each process's last move.
        liars: The Byzantine processes whose changes in this frame were lies, not moves.
        stale: The neighbours of whom its move used a copy that was out of date.
        hindrances: What is at work on the links.
        dead: The processes that are down for good.
        caption: For an event of time, what happens.
        measures: The highest value that each of the protocol's own had; none if not taken.
    """

    move: int
    round: int
    changes: dict[int, tuple[Any, Any]]
    event: Event = ""
    fault: int = 0
    ends_step: bool = True
    actions: dict[int, str | None] = attrs.Factory(dict)
    change: Change | None = None
    victims: Sequence[int] = ()
    liars: frozenset[int] = frozenset()
    stale: Sequence[int] = ()
    hindrances: tuple[Hindrance, ...] = ()
    dead: frozenset[int] = frozenset()
    caption: str = ""
    measures: Sequence[float] = ()

    @property
    def only_lies(self) -> bool:
        return bool(self.liars) and not self.actions

    def measure(self, values: Sequence[float]) -> None:
        if values:
            self.measures = list(map(max, self.measures or values, values))


class Recorder(Observer):
    """An observer that records a run as frames, in which up to `stride` moves share one.

    Attributes:
        filters: For each lasting fault on messages, its number.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self.frames = [Frame(0, 0, {}, "start")]
        self.filters: dict[Filter, int] = {}
        self.stride = 1
        self._changes = 0
        self._change: Change | None = None
        self._stale: Sequence[int] = ()
        self._limit = MOST_CHANGES
        self._moves = self._step_began = 0

    def started(self, config: Configuration) -> None:
        self.start, self._known, self._live = dict(config), dict(config), config

    def _add(self, round: int, event: Event = "") -> Frame:
        parts, before = self._run.parts, self.frames[-1].hindrances
        now: tuple[Hindrance, ...] = (*parts.system.disturbances.filters, *parts.links.held)
        if time := parts.system.monitor.time:
            now += tuple(map(Suspicion, sorted(time.suspected)))
        frame = Frame(self._moves, round, {}, event, hindrances=before if now == before else now)
        if survivors := self._run.current.survivors:
            frame.dead = survivors.dead
        self.frames.append(frame)
        return frame

    def misled(self, truths: Mapping[int, Any]) -> None:
        self._stale = list(truths) if self.stride == 1 else ()

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        last = self.frames[-1]
        if last.event or self._moves % self.stride == 0:
            last = self._add(last.round)
        last.stale, self._stale = self._stale, ()
        self._moves += 1
        self._changes += view.id not in last.changes
        last.move, last.ends_step, last.actions[view.id] = self._moves, False, action
        last.changes[view.id] = (old, new)
        self._known[view.id] = new

    def stepped(self, round: int, moves: int) -> None:
        for frame in reversed(self.frames):
            if frame.actions:
                frame.ends_step = True
                break
        for frame in reversed(self.frames):
            if frame.move <= self._step_began:
                break
            frame.round = round
        self._step_began = moves
        if self._changes > self._limit:
            self.thin()
            # Faults keep their frames, so there may be nothing more to gain.
            self._limit = max(MOST_CHANGES, self._changes * 9 // 8)

    def measured(self, answers: Sequence[Any]) -> None:
        each = zip(self._run.instance.properties.measures, answers, strict=True)
        self.frames[-1].measure([measure.number(answer) for measure, answer in each])

    def _changes_since_recorded(self, victims: Iterable[int]) -> dict[int, tuple[Any, Any]]:
        """Return the last recorded and the current registers of all whom a fault has touched."""
        # A change of the graph can alter what rules see of any process, and all ghosts are cleared.
        anyone = self._live if self._change or self._run.instance.ghosts else {}
        processes = [*victims, *(v for v in anyone if self._known.get(v) is not self._live[v])]
        processes += (
            self._change.touched if self._change and self._run.current.network.ports else ()
        )
        changes = {
            v: (self._known.get(v, self._live[v]), self._live[v])
            for v in processes
            if v in self._live
        }
        self._known.update({v: new for v, (_, new) in changes.items()})
        return changes

    def believes(self, link: Delivery, is_heard: bool) -> None:
        time, (other, process) = self._run.parts.system.monitor.time, map(self._name, link)
        is_false = time and time.is_false(link)
        what = (
            "hears {} again" if is_heard else "falsely suspects {}" if is_false else "suspects {}"
        )
        self._add_time("expiry", f"Process {process} {what.format(other)}", ())

    def ran_out(self, process: int) -> None:
        self._add_time("timer", f"A timer of process {self._name(process)} runs out", [process])

    def _name(self, process: int) -> str:
        return printable(self._run.current.network.name(process))

    def _add_time(self, event: Event, caption: str, changed: Sequence[int]) -> None:
        if self.stride == 1:
            frame = self._add(self.frames[-1].round, event)
            frame.caption, frame.changes = (
                caption,
                {v: (self._known[v], self._live[v]) for v in changed},
            )
            self._known.update({v: self._live[v] for v in changed})
            self._changes += 1

    def lied(self, process: int) -> None:
        last = self.frames[-1]
        # What a link carries is kept as the frame of its writing, so each lie needs its own.
        if not last.only_lies or (self.stride == 1 and process in last.liars):
            last = self._add(last.round)
        last.liars |= {process}
        self._changes += process not in last.changes
        last.changes.update(self._changes_since_recorded([process]))

    def rewired(self, change: Change) -> None:
        self._change = change

    def struck(self, kind: str, victims: Sequence[int], round: int, fault: int) -> None:
        if kind == RESTART:
            return
        changes = self._changes_since_recorded(() if kind_named(kind).hinders_links else victims)
        change, self._change = self._change, None
        # The first lie is told as the fault lands, and must not be shown before it.
        if kind_named(kind).lies and self.frames[-1].only_lies:
            lies = self.frames.pop()
            changes |= {v: (old, self._live[v]) for v, (old, _) in lies.changes.items()}
            self.frames[-1].measure(lies.measures)
        frame = self._add(round, "fault")
        frame.changes, frame.fault, frame.change, frame.victims = changes, fault, change, victims
        for latest in self._run.parts.system.disturbances.filters[-1:]:
            self.filters.setdefault(latest, fault)

    def ended(self, victims: Sequence[int], fault: int) -> None:
        changes = self._changes_since_recorded(victims)
        frame = self._add(self.frames[-1].round, "lifted")
        frame.changes = {v: pair for v, pair in changes.items() if pair[0] is not pair[1]}
        frame.fault = fault

    def settled(self, round: int) -> None:
        self._add(round, "silence")

    def end(self) -> None:
        """Give the run's end a frame of its own, so that the last mover is not blamed for it."""
        self._add(self.frames[-1].round, "end")

    def thin(self) -> None:
        """Double the stride, and merge the frames so far to match it."""
        self.stride *= 2
        kept = [self.frames[0]]
        for frame in self.frames[1:]:
            last, frame.stale = kept[-1], ()
            if frame.event in _OF_TIME:
                last.measure(frame.measures)
            elif frame.event or last.event or last.move % self.stride == 0:
                kept.append(frame)
            else:
                last.changes.update(frame.changes)
                last.actions.update(frame.actions)
                last.liars, last.hindrances = last.liars | frame.liars, frame.hindrances
                last.measure(frame.measures)
                last.move, last.round, last.ends_step = frame.move, frame.round, frame.ends_step
        self.frames = kept
        self._changes = sum(len(frame.changes) for frame in kept if not frame.event)

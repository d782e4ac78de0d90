"""Recording a run as frames, in memory that stays bounded however long the run is.

At first each move has a frame of its own. When the frames hold more than `MOST_CHANGES` changes,
they are *thinned*: the `stride` doubles, and neighbouring frames are merged so that up to `stride`
moves share one. A merged frame keeps only the last change of each process. Faults and silences
always keep their own frames.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import attrs

from cholla.faults.kinds import KINDS
from cholla.runtime.model.network import Change
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import Observer

MOST_CHANGES = 60_000


class StaleCopy(NamedTuple):
    """A process's copy of a neighbour's registers that differs from the true registers."""

    holder: int
    sender: int
    copy: Any
    truth: Any


@attrs.define
class Frame:
    """One move, or several once the frames are thinned; or a fault or a silence.

    Attributes:
        changes: For each process that it touched, the registers before and after its last change.
        event: "fault", "silence", or empty for moves.
        ends_step: False between moves that the daemon made at once.
        actions: The name of each process's last move.
        liars: The Byzantine processes whose changes in this frame were lies, not moves.
        stale: The copies that its first move read, and that were out of date.
    """

    move: int
    round: int
    changes: dict[int, tuple[Any, Any]]
    event: str = ""
    fault: str = ""
    ends_step: bool = True
    actions: dict[int, str | None] = attrs.Factory(dict)
    change: Change | None = None
    victims: Sequence[int] = ()
    liars: frozenset[int] = frozenset()
    stale: Sequence[StaleCopy] = ()

    @property
    def only_lies(self) -> bool:
        return bool(self.liars) and not self.actions


class Recorder(Observer):
    """An observer that records a run as frames, in which up to `stride` moves share one."""

    def __init__(self, has_copies: bool = False) -> None:
        """If `has_copies` is set, the recorder also notes the stale copies that each move read."""
        self._has_copies = has_copies
        self.frames = [Frame(0, 0, {}, "start")]
        self.stride = 1
        self._changes = 0
        self._change: Change | None = None
        self._limit = MOST_CHANGES
        self._moves = self._step_began = 0

    def started(self, config: Configuration) -> None:
        self.start, self._known, self._live = dict(config), dict(config), config

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        last = self.frames[-1]
        if last.event or self._moves % self.stride == 0:
            self.frames.append(last := Frame(0, last.round, {}))
            if self._has_copies and self.stride == 1:
                last.stale = [
                    StaleCopy(view.id, sender, copy, truth)
                    for sender, copy in view.neighbours.items()
                    if copy is not (truth := self._live[sender]) and copy != truth
                ]
        self._moves += 1
        self._changes += view.id not in last.changes
        last.move, last.ends_step, last.actions[view.id] = self._moves, False, action
        last.changes[view.id] = (old, new)
        self._known[view.id] = new

    def stepped(self, round: int, moves: int) -> None:
        self.frames[-1].ends_step = True
        for frame in reversed(self.frames):
            if frame.move <= self._step_began:
                break
            frame.round = round
        self._step_began = moves
        if self._changes > self._limit:
            self.thin()
            # Faults keep their frames, so there may be nothing more to gain.
            self._limit = max(MOST_CHANGES, self._changes * 9 // 8)

    def _changes_since_recorded(self, processes: Iterable[int]) -> dict[int, tuple[Any, Any]]:
        """Return these processes' last recorded and current registers, and record the latter."""
        changes = {
            v: (self._known.get(v, self._live[v]), self._live[v])
            for v in processes
            if v in self._live
        }
        self._known.update({v: new for v, (_, new) in changes.items()})
        return changes

    def lied(self, process: int) -> None:
        last = self.frames[-1]
        if not last.only_lies:
            self.frames.append(last := Frame(self._moves, last.round, {}))
        last.liars |= {process}
        self._changes += process not in last.changes
        last.changes.update(self._changes_since_recorded([process]))

    def rewired(self, change: Change) -> None:
        self._change = change

    def struck(self, kind: str, victims: Sequence[int], round: int) -> None:
        change, self._change = self._change, None
        # A change of the graph can alter what rules see of any process.
        others = (
            [v for v in self._live if self._known.get(v) is not self._live[v]] if change else []
        )
        changes = self._changes_since_recorded([*victims, *others])
        # The first lie is told as the fault lands, and must not be shown before it.
        if kind in KINDS and KINDS[kind].lies and self.frames[-1].only_lies:
            changes |= self.frames.pop().changes
        self.frames.append(
            Frame(self._moves, round, changes, "fault", kind, change=change, victims=victims)
        )

    def settled(self, round: int) -> None:
        self.frames.append(Frame(self._moves, round, {}, "silence"))

    def thin(self) -> None:
        """Double the stride, and merge the frames so far to match it."""
        self.stride *= 2
        kept = [self.frames[0]]
        for frame in self.frames[1:]:
            last, frame.stale = kept[-1], ()
            if frame.event or last.event or last.move % self.stride == 0:
                kept.append(frame)
            else:
                last.changes.update(frame.changes)
                last.actions.update(frame.actions)
                last.liars |= frame.liars
                last.move, last.round, last.ends_step = frame.move, frame.round, frame.ends_step
        self.frames = kept
        self._changes = sum(len(frame.changes) for frame in kept if not frame.event)

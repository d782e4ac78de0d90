"""Recording what is on the links: for each, a `LinkState` in every frame in which it changed.

Most values on a link were once their sender's registers. So a value is stored as the number of the
frame in which its sender wrote it, and only one that a fault or the start made up is kept whole.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from cholla.page.recorder import Recorder
from cholla.runtime.actors.links import NOT_PENDING
from cholla.runtime.model.network import Change
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import RESTART, Observer
from cholla.scenarios.running import Run
from cholla.scenarios.stale_links import stale_start

MOST_STATES = 400_000
_MOST_KEPT = 8
"""Of the updates that are on one link, and of those that were read from it, only so many."""

Value = int
"""The frame in which a sender wrote some registers; or, negated, a place in `Traffic.made_up`."""


class LinkState(NamedTuple):
    """A link in one frame. Updates are listed oldest first.

    Attributes:
        copy: What the receiver believes of the sender; None if that has expired.
        unread: The updates that have been sent and not read.
        arrived: How many of those have reached the receiver.
        more: How many further ones follow them.
        read, lost: What the receiver has read since the frame before, and how many were lost.
    """

    frame: int
    copy: Value | None
    unread: Sequence[Value] = ()
    arrived: int = 0
    more: int = 0
    read: Sequence[Value] = ()
    lost: int = 0


def _is_shown(update: tuple[Any, ...]) -> bool:
    """Neither an expiry is, nor a repeat that only keeps its sender from expiring."""
    return update[1] is not None and update[2] != NOT_PENDING


class Traffic(Observer):
    """Follows the links. It must be told of each event after the `Recorder`.

    Attributes:
        states: By link. It is emptied for good if the run grows too long.
        made_up: Senders, each with registers that it never wrote.
    """

    follows_steps = True

    def __init__(self, run: Run, recorder: Recorder) -> None:
        self._run, self._recorder = run, recorder
        self.states: defaultdict[Delivery, list[LinkState]] = defaultdict(list)
        self.made_up: list[tuple[int, Any]] = []
        self.is_whole, self._count = True, 0
        self._places: dict[tuple[int, int], int] = {}
        # By a sender and the count of its writes: the frame of that write, and what it wrote.
        self._writes: dict[tuple[int, float], tuple[int, Any]] = {}
        self._last_read: dict[Delivery, tuple[Any, ...]] = {}
        self._mover: int | None = None
        self._forget_the_news()

    def _forget_the_news(self) -> None:
        self._senders, self._touched = set[int](), set[Delivery]()
        self._read = defaultdict[Delivery, list[tuple[Any, ...]]](list)
        self._lost = Counter[Delivery]()

    def give_up(self) -> None:
        self.is_whole = False
        for kept in (self.states, self.made_up, self._places, self._writes):
            kept.clear()

    def started(self, config: Configuration) -> None:
        run = self._run
        self._writes = {(v, 0): (0, registers) for v, registers in config.items()}
        stale = stale_start(run.scenario, run.instance, run.start)
        for receiver, senders in run.instance.network.neighbours.items():
            for sender in senders:
                held = stale.get((sender, receiver), [config[sender]])
                copy, *unread = (self._value(sender, registers, 0) for registers in held)
                more = max(len(unread) - _MOST_KEPT, 0)
                self.states[sender, receiver] = [LinkState(0, copy, unread[:_MOST_KEPT], 0, more)]

    def sent(self, sender: int) -> None:
        self._senders.add(sender)
        if sender == self._mover:
            self.note()

    def lost(self, link: Delivery) -> None:
        self._lost[link] += 1

    def took(self, deliveries: Sequence[Delivery], turns: Sequence[int]) -> None:
        self._touched.update(deliveries)

    def read(self, process: int, updates: Sequence[tuple[Any, ...]]) -> None:
        self._touched.update((update[0], process) for update in updates)
        for update in filter(_is_shown, updates):
            read = self._read[link := (update[0], process)]
            read.append(update)
            del read[:-_MOST_KEPT]
            self._last_read[link] = update

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        self._mover = view.id  # Its frame is complete once it has sent its update.

    def lied(self, process: int) -> None:
        self._note_harm(())

    def rewired(self, change: Change) -> None:
        self._senders.update(self._run.current.network.ids)

    def struck(self, kind: str, victims: Sequence[int], round: int, fault: int) -> None:
        if kind != RESTART:
            self._note_harm(victims)

    def ended(self, victims: Sequence[int], fault: int) -> None:
        self._note_harm(())

    def _note_harm(self, victims: Sequence[int]) -> None:
        """A fault can change its victims' copies, and it clears the ghosts in all."""
        network = self._run.current.network
        self._touched.update((u, v) for v in victims for u in network.neighbours.get(v, ()))
        self._senders.update(network.ids if self._run.instance.ghosts else ())
        self.note()

    def settled(self, round: int) -> None:
        self.note()

    def note(self) -> None:
        """Enter all that has happened since the last time under the latest frame."""
        if self._recorder.stride > 1 or self._count > MOST_STATES:
            self.give_up()
        if self.is_whole:
            parts, frame = self._run.parts, len(self._recorder.frames) - 1
            for sender in self._senders & parts.system.processes.keys():
                observed = parts.system.processes[sender]
                self._writes.setdefault((sender, observed.writes), (frame, observed.view.stored))
                self._touched.update((sender, receiver) for receiver in observed.copies)
            for link in sorted(parts.links.by_ends.keys() & {*self._touched, *self._read}):
                self._enter(link, self._state(link, frame))
        self._mover = None
        self._forget_the_news()

    def _state(self, link: Delivery, frame: int) -> LinkState:
        (sender, receiver), parts = link, self._run.parts
        observed, latest = parts.system.processes[receiver], self._last_read.get(link)
        arrived = [
            update for update in observed.arrived if update[0] == sender and _is_shown(update)
        ]
        unread = [*arrived, *filter(_is_shown, parts.links.by_ends[link].updates.values())]
        copy = observed.copies[sender]
        return LinkState(
            frame,
            None if copy is None else self._value(sender, copy, latest[3] if latest else 0),
            self._values(unread[:_MOST_KEPT]),
            min(len(arrived), _MOST_KEPT),
            max(len(unread) - _MOST_KEPT, 0),
            self._values(self._read.get(link, ())),
            self._lost[link],
        )

    def _enter(self, link: Delivery, state: LinkState) -> None:
        states = self.states[link]
        if states and states[-1].frame >= state.frame:
            earlier = states.pop()
            read = [*earlier.read, *state.read][-_MOST_KEPT:]
            state = state._replace(read=read, lost=earlier.lost + state.lost)
        if not states or state.read or state.lost or states[-1][1:5] != state[1:5]:
            states.append(state)
            self._count += 1

    def _values(self, updates: Iterable[tuple[Any, ...]]) -> list[Value]:
        return [self._value(update[0], update[1], update[3]) for update in updates]

    def _value(self, sender: int, registers: Any, writes: float) -> Value:
        frame, written = self._writes.get((sender, writes), (0, None))
        if self._run.current.is_current(written, registers):
            return frame
        # The list keeps each of these alive, so no other takes over its id.
        if (sender, id(registers)) not in self._places:
            self._places[sender, id(registers)] = ~len(self.made_up)
            self.made_up.append((sender, registers))
        return self._places[sender, id(registers)]

    def to_json(self, links: Mapping[Delivery, int]) -> list[list[LinkState]]:
        return [self.states.get(link, []) for link in links]

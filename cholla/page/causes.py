"""Why each value is as it is, for a page that cannot ask the rule.

The chains of `--why` share their beginnings. So the page gets one forest, in which each node is an
effect and names its cause. Its size is in proportion to the run's.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

from cholla.page.recorder import Recorder
from cholla.runtime.model.verdict import Hung
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import RESTART
from cholla.scenarios.running import Run
from cholla.scenarios.why.chain import Cause
from cholla.scenarios.why.history import History, Write
from cholla.scenarios.why.tracing import Effect, Tracer, paths_in

MOST_EVALUATIONS = 400_000
"""Once the rule has been asked so often, the earlier values stay unexplained."""


class FramedHistory(History):
    """A history that knows each write's frame, and is dropped once the frames are thinned.

    It must be told of each event after the `Recorder`.

    Attributes:
        frames: The frame of each write, in their order.
    """

    def __init__(self, run: Run, recorder: Recorder) -> None:
        super().__init__(run)
        self._recorder = recorder
        self.frames: list[int] = []

    def _close_frame(self) -> None:
        latest, frames = len(self._recorder.frames) - 1, self.frames
        frames += [latest] * (self.length - len(frames))

    def started(self, config: dict[int, Any]) -> None:
        super().started(config)
        self._close_frame()

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        if self._recorder.stride > 1:
            self.writes.clear()
        else:
            super().moved(view, old, new, text, action)
            self._close_frame()

    def lied(self, process: int) -> None:
        self._close_frame()

    def struck(self, kind: str, victims: Sequence[int], round: int, fault: int) -> None:
        super().struck(kind, victims, round, fault)
        if kind != RESTART:
            self._close_frame()

    def ended(self, victims: Sequence[int], fault: int) -> None:
        self._close_frame()


class _Forest:
    """The nodes, as a list for each of their attributes. A cause comes before its effects."""

    def __init__(self, history: FramedHistory) -> None:
        self._history, self.tracer = history, Tracer(history)
        self._places = history.run.instance.network.places
        self.registers = paths_in(history.run.instance.record)
        self._nodes: dict[Effect, int] = {}
        self.causes: list[int] = []
        self.processes: list[int] = []
        self.frames: list[int] = []
        self.names: list[list[int]] = []
        self.words: dict[int, str] = {}

    def node_of(self, effect: Effect) -> int:
        self.tracer.look_for_a_fault(effect)
        new: list[Effect] = []
        link: Effect | None = effect
        while link and (link := _whole_unless_a_move(link)) not in self._nodes:
            new.append(link)
            link = self.tracer.cause_of(link)
        node = self._nodes[link] if link else -1
        for each in reversed(new):
            node = self._add(each, node)
        return node

    def _add(self, effect: Effect, cause: int) -> int:
        write, frames = effect.write, self._history.frames
        self._nodes[effect] = node = len(self.causes)
        self.causes.append(cause)
        self.processes.append(self._places[write.process])
        # A garbled copy has no write of its own. It is shown with the move that it misled.
        self.frames.append(frames[min(write.order - (not write.sender), len(frames) - 1)])
        self.names.append([self.registers.index(name) for name in effect.names])
        if not write.move:
            self.words[node] = repr(Cause.of(write, None, self._history))
        return node


def _whole_unless_a_move(effect: Effect) -> Effect:
    """A fault and a start have no cause, so one node does for all their registers."""
    return effect if effect.write.move else Effect(effect.write, ())


def _by_urgency(history: History, offenders: Collection[int]) -> list[Write]:
    writes = (write for each in history.writes.values() for write in each)
    return sorted(writes, key=lambda write: (write.process not in offenders, -write.order))


def causes(history: FramedHistory, offenders: Collection[int]) -> dict[str, Any]:
    """Return the forest, and in `roots` the node of each register that each write has changed."""
    forest = _Forest(history)
    roots: dict[tuple[int, int], int] = {}
    with suppress(Hung):
        for write in _by_urgency(history, offenders):
            if forest.tracer.evaluations > MOST_EVALUATIONS and write.move:
                continue
            for name in forest.tracer.changed(write):
                place = forest.registers.index(name)
                roots[write.order, place] = forest.node_of(Effect(write, (name,)))
    kept = ("registers", "causes", "processes", "frames", "names", "words")
    data = {key: getattr(forest, key) for key in kept}
    return data | {"roots": [x for key in sorted(roots) for x in (key[1], roots[key])]}

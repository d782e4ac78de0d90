"""Turning recorded frames into the *film*, which is the data that the page's script reads.

Each process has its own history, in lists that are sorted by frame, so that the script can jump to
any frame without replaying the whole run. To keep the page small, a history holds only the
registers that changed, and each distinct text is stored once and referred to by its index.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from cholla.page.recorder import Frame, Recorder
from cholla.pictures.pointers import Pointers
from cholla.runtime.errors import printable
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Network
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.rewiring import Rewirable
from cholla.runtime.model.verdict import Broken, Hung

ABSENT = -1
_MOST_OFFERED = 400
_MOST_FRAMES_IN_WORDS = 2_000
_MOST_STALE_IN_WORDS = 3


class _Registers:
    """Encodes each change of a process's registers as a difference from its previous state.

    A difference is a flat list of alternating paths and values, each an index in `texts`. A text is
    stored with the processes that it names, because the text alone is ambiguous: a vertex may be
    called "none".
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._pointers = Pointers(instance.record)
        self._pointing: set[str] = set()
        self.texts: dict[tuple[str, tuple[int, ...]], int] = {}
        self._latest: dict[int, tuple[Any, dict[str, int]]] = {}

    def intern(self, text: str, named: tuple[int, ...] = ()) -> int:
        """Return the index of a text in `texts`, adding it if it is new."""
        return self.texts.setdefault((text, named), len(self.texts))

    def advance(self, process: int, registers: Any) -> list[int]:
        """Note a process's new registers, and return their difference from its last ones."""
        held, before = self._latest.get(process, (None, {}))
        if registers is held:
            return []
        scope = self._instance.scopes[process]
        named = self._pointers.of(registers, scope)
        self._pointing.update(named)
        leaves = self._instance.record.leaves(registers, scope, "")
        after = {path: self.intern(text, named.get(path, ())) for path, text in leaves}
        self._latest[process] = (registers, after)
        changed = [(path, value) for path, value in after.items() if before.get(path) != value]
        changed += [(path, ABSENT) for path in before if path not in after]
        return [number for path, value in changed for number in (self.intern(path), value)]

    def output(self, process: int, registers: Any) -> int:
        field, scope = self._instance.output, self._instance.scopes[process]
        return self.intern(field.domain.show(getattr(registers, field.name), scope))

    def offered(self) -> dict[str, list[str]]:
        """Return the registers' paths that the page offers to colour by, and to draw as arrows.

        Of a map, only the entries that exist at the end of the run are offered.
        """
        held = dict.fromkeys(path for _, leaves in self._latest.values() for path in leaves)
        paths = sorted(held, key=lambda path: "[" in path)
        pointers = [path for path in paths if path in self._pointing]
        return {"paths": paths[:_MOST_OFFERED], "pointers": pointers[:_MOST_OFFERED]}


def _enabled(
    instance: Rewirable, recorder: Recorder, simultaneous: bool
) -> tuple[dict[int, list[int]], list[int]]:
    """Replay the frames, to find out which processes are enabled on the true registers.

    Returns the frames at which each process becomes enabled or disabled, and the number of enabled
    processes in each frame.
    """
    config, heard, views = dict(recorder.start), dict[int, Configuration](), {}
    flips: dict[int, list[int]] = {v: [] for v in instance.network.nodes}
    counts, count, touched = [], 0, set(config)
    has_hung = False

    def is_enabled(process: int) -> bool:
        nonlocal has_hung
        if process not in instance.network.neighbours:
            return False
        if has_hung:
            return True
        if process not in views:
            heard[process] = {u: config[u] for u in instance.network.neighbours[process]}
            views[process] = instance.view(process, config[process], heard[process])
        try:
            return bool(instance.options(views[process]))
        except Broken as broken:
            # Each further view on which the rule does not return would cost a second.
            has_hung = isinstance(broken, Hung)
            return True

    for index, frame in enumerate(recorder.frames):
        for process in [*instance.rewire(frame.change), *frame.change.left] if frame.change else ():
            views.pop(process, None)
            touched.add(process)
        for process, (_, registers) in frame.changes.items():
            config[process], others = registers, instance.network.neighbours[process]
            touched.update((process, *others))
            if process in views:
                views[process].stored = registers
            for other in filter(views.__contains__, others):
                heard[other][process] = registers
        # Half of a simultaneous step is no configuration, so no guard is evaluated there.
        guards: list[tuple[int, bool]] = []
        if frame.ends_step or not simultaneous or recorder.stride > 1:
            guards, touched = [(v, is_enabled(v)) for v in touched], set()
        for process, enabled in guards:
            if enabled != len(flips[process]) % 2:
                flips[process].append(index)
                count += 1 if enabled else -1
        counts.append(count)
    return flips, counts


def comings_and_goings(network: Network, frames: Sequence[Frame]) -> dict[Any, list[int]]:
    """Return the frames at which each vertex and each edge appears and vanishes, alternately."""
    flips: dict[Any, list[int]] = {v: [0] if v in network.neighbours else [] for v in network.nodes}
    flips |= {edge: [0] for edge in network.edges}
    for index, frame in enumerate(frames):
        if change := frame.change:
            for part in (*change.left, *change.joined, *change.cut, *change.added):
                flips.setdefault(part, []).append(index)
    return flips


def _events(frames: Sequence[Frame], at: dict[int, int]) -> list[dict[str, Any]]:
    return [
        {"frame": i, "type": f.event, "kind": f.fault, "victims": [at[v] for v in f.victims]}
        for i, f in enumerate(frames)
        if f.event in ("fault", "silence")
    ]


def _stale_copies(instance: Instance, frames: Sequence[Frame]) -> dict[int, list[list[Any]]]:
    """Return each frame's stale copies: the holder, the sender, and what the copy has missed.

    The last of these is put in words only in a short run, and for a frame's first few copies.
    """
    at = instance.network.places
    most = _MOST_STALE_IN_WORDS if len(frames) <= _MOST_FRAMES_IN_WORDS else 0
    return {
        index: [
            [
                at[holder],
                at[sender],
                printable(instance.describe_change(sender, copy, truth)) if place < most else "",
            ]
            for place, (holder, sender, copy, truth) in enumerate(frame.stale)
        ]
        for index, frame in enumerate(frames)
        if frame.stale
    }


def film(first: Instance, recorder: Recorder, simultaneous: bool) -> dict[str, Any]:
    """Return the data from which the page plays a run. Processes are listed by identifier.

    A frame may cover several moves of one process. `changes` then holds the difference that the
    last of them made, and `skipped` the difference that all the earlier ones made together.
    """
    instance, at = Rewirable(first), first.network.places
    registers, frames = _Registers(instance), recorder.frames
    flips, counts = _enabled(instance, recorder, simultaneous)
    processes: dict[int, dict[str, list[Any]]] = {
        v: {
            "frames": [],
            "skipped": [],
            "changes": [],
            "outputs": [],
            "actions": [],
            "flips": flips[v],
        }
        for v in instance.network.nodes
    }
    opening = {v: (held, held) for v, held in recorder.start.items()}
    for index, frame in enumerate(frames):
        for process, (old, new) in (frame.changes if index else opening).items():
            history = processes[process]
            history["frames"].append(index)
            history["skipped"].append(registers.advance(process, old))
            history["changes"].append(registers.advance(process, new))
            history["outputs"].append(registers.output(process, new))
            action = frame.actions.get(process)
            history["actions"].append(registers.intern(printable(action)) if action else ABSENT)
    return {
        "moves": [frame.move for frame in frames],
        "rounds": [frame.round for frame in frames],
        "midstep": [i for i, frame in enumerate(frames) if simultaneous and not frame.ends_step],
        "liars": {i: [at[v] for v in sorted(f.liars)] for i, f in enumerate(frames) if f.liars},
        "stale": _stale_copies(instance, frames),
        "enabled": counts,
        "events": _events(frames, at),
        "stride": recorder.stride,
        "processes": list(processes.values()),
        "texts": [text for text, _ in registers.texts],
        "targets": {
            i: [at[v] for v in named] for (_, named), i in registers.texts.items() if named
        },
        **registers.offered(),
    }

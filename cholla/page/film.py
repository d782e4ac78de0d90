"""Turning recorded frames into the *film*, which is the data that the page's script reads.

Each process has its own history, in lists that are sorted by frame, so that the script can jump to
any frame without replaying the whole run. Processes and links are referred to by their places.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from cholla.page.enabled import enabled_in_frames
from cholla.page.recorder import Frame, Hindrance, Recorder, Suspicion
from cholla.page.texts import ABSENT, Texts
from cholla.page.traffic import Traffic
from cholla.runtime.errors import printable
from cholla.runtime.model.disturbances import Filter
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Network
from cholla.runtime.model.rewiring import Rewirable
from cholla.runtime.model.schedule import Delivery

T = TypeVar("T")


def comings_and_goings(network: Network, frames: Sequence[Frame]) -> dict[Any, list[int]]:
    """Return the frames at which each vertex and each edge appears and vanishes, alternately."""
    flips: dict[Any, list[int]] = {v: [0] if v in network.neighbours else [] for v in network.nodes}
    flips |= {edge: [0] for edge in network.edges}
    for index, frame in enumerate(frames):
        if change := frame.change:
            for part in (*change.left, *change.joined, *change.cut, *change.added):
                flips.setdefault(part, []).append(index)
    return flips


def _flips(groups: Iterable[tuple[T, ...]]) -> dict[T, list[int]]:
    """Return the indices at which each member of the groups appears and vanishes, alternately."""
    flips: dict[T, list[int]] = {}
    before: tuple[T, ...] = ()
    for index, now in enumerate(groups):
        if now is not before:
            differing = set(now).symmetric_difference(before)
            for member in filter(differing.__contains__, (*before, *now)):
                flips.setdefault(member, []).append(index)
            before = now
    return flips


def _hindrances(recorder: Recorder, links: Mapping[Delivery, int]) -> list[dict[str, Any]]:
    """Return when each hindrance is at work, and on which links; None stands for all."""

    def described(each: Hindrance) -> dict[str, Any]:
        if isinstance(each, Suspicion):
            return {"kind": "suspected", "links": [links[each.link]]}
        if not isinstance(each, Filter):
            return {"kind": "held", "links": [links[each]] if each in links else []}
        covered = [place for link, place in links.items() if each.covers(link)]
        on = None if len(covered) == len(links) else covered
        return {"kind": each.kind, "fault": recorder.filters[each], "links": on}

    flips = _flips(frame.hindrances for frame in recorder.frames)
    return [described(each) | {"flips": frames} for each, frames in flips.items()]


def _histories(recorder: Recorder, texts: Texts, instance: Rewirable) -> tuple[Any, Any]:
    """Return each process's history, and its last registers.

    A frame may cover several moves of one process. `changes` then holds the difference that the
    last of them made, and `skipped` the difference that all the earlier ones made together.
    """
    keys = ("frames", "skipped", "changes", "outputs", "actions")
    histories: dict[int, dict[str, list[Any]]] = {
        v: {key: [] for key in keys} for v in instance.network.nodes
    }
    latest: dict[int, Any] = {}
    opening = {v: (held, held) for v, held in recorder.start.items()}
    for index, frame in enumerate(recorder.frames):
        # A port that is renumbered keeps its value, and names another neighbour.
        renumbered = (
            instance.rewire(frame.change) if frame.change and instance.network.ports else ()
        )
        for process, (old, new) in (frame.changes if index else opening).items():
            history, action = histories[process], frame.actions.get(process)
            known = [latest[process]] if process in latest else []
            history["frames"].append(index)
            history["skipped"].append(texts.difference(process, old, *known))
            anew = texts.difference(process, new) if process in renumbered else []
            history["changes"].append(texts.difference(process, new, old) + anew)
            history["outputs"].append(texts.output(process, new))
            history["actions"].append(texts.index(printable(action)) if action else ABSENT)
            latest[process] = new
    return histories, latest


def film(
    first: Instance,
    recorder: Recorder,
    traffic: Traffic | None,
    links: Mapping[Delivery, int],
    is_lockstep: bool,
) -> dict[str, Any]:
    """Return the data from which the page plays a run."""
    at, frames, last = first.network.places, recorder.frames, Rewirable(first)
    flips, counts = enabled_in_frames(last, recorder, is_lockstep)
    instance = Rewirable(first) if first.network.ports else last
    texts = Texts(instance)
    histories, latest = _histories(recorder, texts, instance)
    return {
        "moves": [frame.move for frame in frames],
        "rounds": [frame.round for frame in frames],
        "isLockstep": is_lockstep,
        "midstep": [i for i, frame in enumerate(frames) if not frame.ends_step],
        "liars": {i: [at[v] for v in sorted(f.liars)] for i, f in enumerate(frames) if f.liars},
        "stale": {i: [at[v] for v in f.stale] for i, f in enumerate(frames) if f.stale},
        "measured": {i: frame.measures for i, frame in enumerate(frames) if frame.measures},
        "enabled": counts,
        "stride": recorder.stride,
        "processes": [history | {"flips": flips[v]} for v, history in histories.items()],
        "dead": {at[v]: frames for v, frames in _flips(tuple(f.dead) for f in frames).items()},
        "hindrances": _hindrances(recorder, links),
        "links": traffic.to_json(links) if traffic else None,
        "madeUp": [texts.difference(*each) for each in traffic.made_up] if traffic else [],
        **texts.offered(latest),
        **texts.to_json(),
    }

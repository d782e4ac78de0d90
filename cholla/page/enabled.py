"""Who is enabled in each frame. A run itself only knows who is enabled on its copies."""

from __future__ import annotations

from cholla.page.recorder import Recorder, Suspicion
from cholla.runtime.errors import Unsuitable
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.rewiring import Rewirable
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.verdict import Broken, Hung


def enabled_in_frames(
    instance: Rewirable, recorder: Recorder, simultaneous: bool
) -> tuple[dict[int, list[int]], list[int]]:
    """Replay the frames, to find out which processes are enabled on the true registers.

    Returns the frames at which each process becomes enabled or disabled, and the number of enabled
    processes in each frame.
    """
    config, heard, views = dict(recorder.start), dict[int, Configuration](), {}
    flips: dict[int, list[int]] = {v: [] for v in instance.network.nodes}
    counts, count, touched = [], 0, set(config)
    has_hung, frame = False, recorder.frames[0]
    suspected = set[Delivery]()

    def is_enabled(process: int) -> bool:
        nonlocal has_hung
        if process not in instance.network.neighbours or process in frame.dead:
            return False
        if has_hung:
            return True
        if process not in views:
            others = instance.network.neighbours[process]
            heard[process] = {u: None if (u, process) in suspected else config[u] for u in others}
            views[process] = instance.view(process, config[process], heard[process])
        try:
            return bool(instance.options(views[process]))
        except Unsuitable:  # It has lost so many neighbours that a domain is empty.
            return False
        except Broken as broken:
            # Each further view on which the rule does not return would cost a second.
            has_hung = isinstance(broken, Hung)
            return True

    for index, frame in enumerate(recorder.frames):
        for process in [*instance.rewire(frame.change), *frame.change.left] if frame.change else ():
            views.pop(process, None)
            touched.add(process)
        before, suspected = suspected, {x.link for x in frame.hindrances if type(x) is Suspicion}
        for _, process in before ^ suspected:
            views.pop(process, None)
            touched.add(process)
        touched.update(frame.dead if frame.event else ())
        for process, (_, registers) in frame.changes.items():
            config[process], others = registers, instance.network.neighbours[process]
            touched.update((process, *others))
            if process in views:
                views[process].stored = registers
            for other in filter(views.__contains__, others):
                heard[other][process] = None if (process, other) in suspected else registers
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

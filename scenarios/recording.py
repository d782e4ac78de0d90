"""Recording an execution as a scenario that does it again.

Under a seeded daemon the seed repeats the steps, so only the `picks` among a rule's options are
recorded. Where Trio decides, every step goes into a `schedule`, and each fault gets the step after
which it landed.
"""

from __future__ import annotations

import math
import pickle
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from tempfile import TemporaryFile
from typing import Any, BinaryIO
from weakref import finalize

import attrs

from cholla.faults.plan import Fault
from cholla.faults.strikes import Strike
from cholla.runtime.errors import InputError
from cholla.runtime.files import write_fully
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Options, Pick
from cholla.runtime.model.pins import pins_for
from cholla.runtime.model.schedule import Delivery, Step, entries_of
from cholla.runtime.model.script import Script
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.scenario import Scenario, unsteered
from cholla.scenarios.steering import has_unreliable_links, refresh_period

_KEPT_IN_MEMORY = 4096


class Recording(Observer):
    """An observer that records a run: each step if `follows_steps`, and otherwise only the picks.

    Older events are moved to a temporary file. Under `concurrent` every run is recorded, in case it
    fails, and its memory must not grow with its length.
    """

    def __init__(self, instance: Instance, script: Script, follows_steps: bool) -> None:
        self._script = script
        self._instance, self.follows_steps = instance, follows_steps
        self._events: list[tuple[Any, Any]] = []
        self._file: BinaryIO | None = None
        self._batches = 0
        self._most_in_memory: float = _KEPT_IN_MEMORY

    def took(self, deliveries: Sequence[Delivery], turns: Sequence[int]) -> None:
        self._events.append((deliveries, turns))
        if len(self._events) >= self._most_in_memory:
            self._spill()

    def picked(self, process: int, options: Options, pick: Pick) -> None:
        if not self.follows_steps and self._script.pins_the_value(process):
            return
        self._events.append((process, pins_for(self._instance, process, options, pick)))
        if len(self._events) >= self._most_in_memory:
            self._spill()

    def _spill(self) -> None:
        try:
            if self._file is None:
                self._file = TemporaryFile(buffering=0)  # noqa: SIM115
                finalize(self, self._file.close)
            write_fully(self._file, pickle.dumps(self._events), "a temporary file")
        except (OSError, InputError):
            # A full folder must cost neither the verdict nor the record of a failure.
            self._most_in_memory = math.inf
        else:
            self._events, self._batches = [], self._batches + 1

    def _all_events(self) -> Iterator[tuple[Any, Any]]:
        if self._file:
            self._file.seek(0)
            for _ in range(self._batches):
                yield from pickle.load(self._file)
        yield from self._events

    def scenario(self, base: Scenario, daemon: Daemon, strikes: Sequence[Strike]) -> Scenario:
        """Return `base`, which was run under `daemon`, changed so that it does the same again."""
        names = self._instance.network.nodes
        if not self.follows_steps:
            picks = [{"vertex": names[process], **pins} for process, pins in self._all_events()]
            return attrs.evolve(base, picks=picks)
        steps: list[tuple[Sequence[Delivery], dict[int, Any]]] = []
        for first, second in self._all_events():
            if isinstance(first, int):
                steps[-1][1][first] = second
            else:
                steps.append((first, {process: {} for process in second}))
        # The saved faults land at steps, which would leave the links reliable until the first has
        # landed. An explicit refresh keeps them unreliable from the start, as they were.
        refresh = refresh_period(base) if has_unreliable_links(daemon, base) else base.refresh
        by_fault = groupby(strikes, attrgetter("number"))
        return attrs.evolve(
            unsteered(base),
            daemon=daemon.saved_as,
            schedule=[entries_of(Step(*step), names) for step in steps],
            faults=[_as_it_landed(base.faults[k - 1], list(group)) for k, group in by_fault],
            refresh=refresh if daemon.steers_links else None,
        )


def _as_it_landed(fault: Fault, strikes: list[Strike]) -> Fault:
    """Return a fault that lands after the same steps as its strikes did."""
    first, steps = strikes[0], [strike.step for strike in strikes if strike.landed]
    at: Any = {"step": steps[0] if len(steps) == len(strikes) == 1 else steps}
    plain: dict[str, Any] = {"interleaving": (), "or_silence": None}
    # A fault at a silence keeps that moment. At step 0 it would land before a silent start had
    # been judged.
    if first.unit == "silence" and all(s.landed and not s.is_late for s in strikes):
        return attrs.evolve(fault, at={"silence": first.count}, **plain)
    return attrs.evolve(fault, at=at, times=len(strikes), every=None, **plain)

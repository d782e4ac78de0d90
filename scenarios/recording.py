"""Recording an execution as a scenario that does it again.

Under a seeded daemon the seed repeats the steps, so only the `picks` among a rule's options are
recorded. Where Trio decides, every step goes into a `schedule`, and each fault gets the step after
which it landed.
"""

from __future__ import annotations

import math
import os
import pickle
from collections.abc import Iterator, Sequence
from copy import copy
from functools import lru_cache
from itertools import groupby
from operator import attrgetter
from tempfile import TemporaryFile
from typing import Any, BinaryIO, NamedTuple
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
from cholla.scenarios.steering import has_unreliable_links
from cholla.scenarios.time_limits import refresh_period

_KEPT_IN_MEMORY = 4096
_BYTES_IN_MEMORY = 2**22
"""A result keeps its record, and thousands of results must not each keep a file open."""
_MOST_STEPS_SHARED, _MOST_EVENTS_IN_A_SHARED_STEP = 8192, 6


class Execution(NamedTuple):
    """A recorded run, whose long list is read only as it is needed, and only once.

    Attributes:
        outline: The scenario that does it again, but for that list.
        key, entries: The list's name, "schedule" or "picks", and its items.
    """

    outline: Scenario
    key: str
    entries: Iterator[Any]

    def scenario(self) -> Scenario:
        whole: dict[str, Any] = {self.key: tuple(self.entries)}
        return attrs.evolve(self.outline, **whole)


class Recording(Observer):
    """An observer that records a run: each step if `follows_steps`, and otherwise only the picks.

    Where Trio decides every run is recorded, in case it is to be repeated. Its memory must not grow
    with its length, so older events are packed, and go to a temporary file once they are many.
    """

    def __init__(self, instance: Instance, script: Script, follows_steps: bool) -> None:
        self._script = script
        self._instance, self.follows_steps = instance, follows_steps
        self._events: list[tuple[Any, Any]] = []
        self._file: BinaryIO | None = None
        self._packed: list[bytes] = []
        self._batches = self._size = 0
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
        batch = pickle.dumps(self._events)
        self._size += len(batch)
        if self._size <= _BYTES_IN_MEMORY:
            self._events, self._packed = [], [*self._packed, batch]
            return
        try:
            if self._file is None:
                self._file = TemporaryFile(buffering=0)  # noqa: SIM115
                finalize(self, self._file.close)
            self._file.seek(0, os.SEEK_END)  # A reader may have stopped halfway.
            write_fully(self._file, batch, "a temporary file")
        except (OSError, InputError):
            # A full folder must cost neither the verdict nor the record of a failure.
            self._most_in_memory = math.inf
        else:
            self._events, self._batches = [], self._batches + 1

    def so_far(self) -> Recording:
        """Return a record to which later events are not added."""
        frozen = copy(self)
        # The file is closed when its first owner goes.
        vars(frozen).update(_events=list(self._events), _original=self)
        return frozen

    def _all_events(self) -> Iterator[tuple[Any, Any]]:
        for batch in self._packed:
            yield from pickle.loads(batch)
        if self._file:
            self._file.seek(0)
            for _ in range(self._batches):
                yield from pickle.load(self._file)
        yield from self._events

    def _picks(self) -> Iterator[dict[str, Any]]:
        names = self._instance.network.nodes
        return ({"vertex": names[process], **pins} for process, pins in self._all_events())

    def _steps(self) -> Iterator[tuple[Sequence[Delivery], Sequence[int], dict[int, Any]]]:
        """Yield each step's deliveries and turns, with the pins that were recorded after it."""
        step: tuple[Any, Any, dict[int, Any]] | None = None
        for first, second in self._all_events():
            if step and isinstance(first, int):
                step[2][first] = second
                continue
            if step:
                yield step
            step = first, second, {}
        if step:
            yield step

    def _schedule(self) -> Iterator[list[Any]]:
        names = self._instance.network.nodes

        def listed(deliveries: Sequence[Delivery], turns: Sequence[int], pins: Any = ()) -> Any:
            return entries_of(Step(deliveries, {v: {} for v in turns} | dict(pins)), names)

        # A long run repeats a few steps many times, and a scenario need hold each only once.
        shared = lru_cache(_MOST_STEPS_SHARED)(listed)
        for deliveries, turns, pins in self._steps():
            is_small = len(deliveries) + len(turns) <= _MOST_EVENTS_IN_A_SHARED_STEP
            if is_small and not pins:
                yield shared(tuple(deliveries), tuple(turns))
            else:
                yield listed(deliveries, turns, pins)

    def execution(self, base: Scenario, daemon: Daemon, strikes: Sequence[Strike]) -> Execution:
        """Return `base`, which was run under `daemon`, changed so that it does the same again."""
        if not self.follows_steps:
            return Execution(attrs.evolve(base, picks=()), "picks", self._picks())
        # The saved faults land at steps, which would leave the links reliable until the first has
        # landed. An explicit refresh keeps them unreliable from the start, as they were.
        is_unreliable = has_unreliable_links(daemon, base, expiry := self._instance.expiry)
        refresh = refresh_period(base, expiry) if is_unreliable else base.refresh
        by_fault = groupby(strikes, attrgetter("number"))
        outline = attrs.evolve(
            unsteered(base),
            daemon=daemon.saved_as,
            faults=[_as_it_landed(base.faults[k - 1], list(group)) for k, group in by_fault],
            refresh=refresh if daemon.steers_links else None,
        )
        return Execution(outline, "schedule", self._schedule())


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

"""The lasting faults that are active now. Only this module says whether a run is disturbed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from enum import IntEnum, auto
from fractions import Fraction
from typing import Any

import attrs

from cholla.runtime.model.clocks import Clocks


@attrs.define(eq=False)
class Disturbance:
    """A fault that lasts.

    Attributes:
        duration: In steps; None if it lasts for the rest of the run.
        pauses: Whether the victims are kept from moving.
        crashes: Whether the victims count as down.
        lies: Whether the fault goes on writing its victims' registers meanwhile.
        only_slows: Whether all that it does is to slow links or processes, as the daemon may.
        speed: For a skew, that of the victims' clocks.
        hits: How many messages it has touched, or how often it has held a process back.
    """

    kind: str
    victims: frozenset[int]
    duration: int | None
    pauses: bool = attrs.field(default=False, kw_only=True)
    crashes: bool = attrs.field(default=False, kw_only=True)
    lies: bool = attrs.field(default=False, kw_only=True)
    only_slows: bool = attrs.field(default=False, kw_only=True)
    speed: Fraction | None = attrs.field(default=None, kw_only=True)
    hits: int = attrs.field(default=0, kw_only=True)

    @property
    def is_a_failure(self) -> bool:
        """Whether it takes processes or links out of the surviving network."""
        return self.crashes and self.duration is None


@attrs.define
class Letter:
    """An update on an unreliable link, in the form in which filters alter it.

    Attributes:
        link: Its sender and its receiver.
        delay: The further ticks that it takes. The updates behind it wait too.
        latenesses: For each copy of it that is to arrive, further ticks for which nothing waits.
    """

    link: tuple[int, int]
    registers: Any
    delay: int = 0
    latenesses: tuple[int, ...] = (0,)
    is_lost: bool = False


class Stage(IntEnum):
    """Where on its way a letter meets a filter, and what can be altered there."""

    SENT = auto()
    """`delay` and `latenesses`."""
    ON_THE_WAY = auto()
    """`is_lost`."""
    ARRIVED = auto()
    """`registers`."""


@attrs.define(eq=False)
class Filter(Disturbance):
    """A lasting fault on links. It alters each letter that it catches.

    Attributes:
        covers: Says whether it acts on a link.
        catches: Decides whether to hit the next letter on such a link.
        caught_on: The links on which it has done so.
        severs: Whether it loses every letter.
        fault: The number of the fault whose kind has made it; 0 if it is only `severing`.
    """

    stage: Stage
    covers: Callable[[tuple[int, int]], bool]
    catches: Callable[[], bool]
    alter: Callable[[Letter], None]
    caught_on: set[tuple[int, int]] = attrs.Factory(set)
    severs: bool = attrs.field(default=False, kw_only=True)
    fault: int = attrs.field(default=0, kw_only=True)

    @classmethod
    def severing(cls, kind: str, covers: Callable[[tuple[int, int]], bool]) -> Filter:
        """Return a filter that loses every letter on some links, for good."""

        def lose(letter: Letter) -> None:
            letter.is_lost = True

        return cls(
            kind, frozenset(), None, Stage.ON_THE_WAY, covers, lambda: True, lose, severs=True
        )

    @property
    def is_a_failure(self) -> bool:
        return self.severs and self.duration is None


class Disturbances:
    """The lasting faults of a run, and the virtual time, in ticks, by which they end.

    Attributes:
        active: The faults that have begun and not ended.
        filters: Those of them that act on messages.
        passing: Whether one of them will end. Until then the run is not silent, and proves nothing.
        has_just_ended: Whether one ended at the latest tick.
        paused: The processes that may not move.
        lying: Whether some fault `lies`.
        mute: The paused processes that send nothing meanwhile, where there is time.
        held: The links whose updates must wait, each with the step after which that ends. A hold
            is no disturbance, since `async` may be that slow by itself.
        failures: The faults that have killed processes or links for good.
    """

    def __init__(self) -> None:
        self.now, self.has_just_ended = 0, False
        self.active: list[Disturbance] = []
        self.held: dict[tuple[int, int], float] = {}
        self.clocks = Clocks()
        self._endings: dict[int, list[Disturbance]] = {}
        self._update_summary()

    def begin(self, disturbance: Disturbance) -> None:
        self.active.append(disturbance)
        if disturbance.duration is not None:
            self._endings.setdefault(self.now + disturbance.duration + 1, []).append(disturbance)
        self._update_summary()

    def tick(self) -> bool:
        """Let one tick pass. If this returns True, a fault has run its time: see `endings`."""
        self.now += 1
        self.has_just_ended = self.now in self._endings
        return self.has_just_ended

    def reading(self, process: int) -> int:
        """Return what a process's own clock shows now."""
        return self.clocks.reading(process, self.now)

    def steps_to_next_ending(self) -> float:
        return min(self._endings, default=math.inf) - self.now

    def endings(self) -> Iterator[Disturbance]:
        """End the faults whose time is up, and yield them, one by one."""
        for disturbance in self._endings.pop(self.now):
            self.active.remove(disturbance)
            self._update_summary()
            yield disturbance

    def is_severed(self, link: tuple[int, int], for_good: bool = True) -> bool:
        """Say whether a fault loses all that is sent on a link."""
        filters = (each for each in self.filters if each.severs and each.covers(link))
        return any(each.duration is None or not for_good for each in filters)

    def holds_back(self, process: int) -> bool:
        """Return whether a process that would move is paused, and count that as a hit."""
        if process not in self.paused:
            return False
        for disturbance in self.active:
            if disturbance.pauses and process in disturbance.victims:
                disturbance.hits += 1
        return True

    def filtered(self, letter: Letter, stage: Stage) -> Letter:
        """Let the filters of one stage alter a letter, and return it."""
        if filters := self._filters_at.get(stage):
            # All decide before any alters, since landings of one fault share its dice.
            for each in [f for f in filters if f.covers(letter.link) and f.catches()]:
                each.hits += 1
                each.caught_on.add(letter.link)
                each.alter(letter)
        return letter

    def has_caught(self, link: tuple[int, int]) -> bool:
        """Say whether a passing fault has hit a letter on this link.

        A link that delays or loses updates for the whole run counts as merely slow.
        """
        return any(each.duration and link in each.caught_on for each in self.filters)

    def _update_summary(self) -> None:
        self.passing = bool(self._endings)
        self.lying = any(disturbance.lies for disturbance in self.active)
        self.paused = {v for d in self.active if d.pauses for v in d.victims}
        self.mute = {v for d in self.active if d.pauses and not d.lies for v in d.victims}
        self.clocks.set_speeds(
            self.now, {v: d.speed for d in self.active if d.speed for v in d.victims}
        )
        self.failures = [each for each in self.active if each.is_a_failure]
        self.filters = [each for each in self.active if isinstance(each, Filter)]
        self._filters_at = {s: [f for f in self.filters if f.stage is s] for s in Stage}

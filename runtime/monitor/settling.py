"""When a run is over. After each step the loop asks for a judgement, and then for a decision.

A *stable point* is the monitor's finding that the run is right for now. A silent protocol reaches
one at rest. One that never stops reaches it when its closure has been watched for long enough.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from enum import Enum, auto
from typing import Protocol

from cholla.runtime.errors import listing
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.script import Script
from cholla.runtime.model.verdict import Broken, Finding, StablePoint
from cholla.runtime.monitor.budget import NEVER, NextFault
from cholla.runtime.monitor.monitor import Monitor

_STEPS_FOR_A_ROUND = 16
"""No round ends while a link is held, so the budget of rounds is then counted in steps."""


class State(Enum):
    STRUCK = auto()
    """The run has begun, or a fault has landed, and nothing has been judged since."""
    MOVING = auto()
    """Something is pending."""
    AT_REST = auto()
    """Nothing is pending, and the monitor has judged that."""
    SETTLED = auto()
    """It has stabilized, and nothing that was planned is still to come."""
    HELD_UP = auto()
    """It cannot be judged until a held link is released."""
    FAILED = auto()
    """There is a finding against it. Only this state is final."""


_STRUCK, _MOVING, _AT_REST, *_ = State
GOING = (_MOVING, _STRUCK, _AT_REST)


class System(Protocol):
    """What is read here of the `System` in `actors`. Likewise for the next two."""

    monitor: Monitor
    script: Script
    steps: int

    def copies(self) -> Mapping[int, Configuration]: ...


class Links(Protocol):
    held: dict[Delivery, float]

    def is_quiescent(self) -> bool: ...
    def is_stalled(self) -> bool: ...


class Agenda(Protocol):
    next_fault: NextFault
    latest_step: int

    @property
    def has_fault_due(self) -> bool: ...


class Settling:
    """Keeps a run's `State`. With `outlasts_schedule`, it settles only after its schedule's end.

    Attributes:
        finding: Why the run has failed, or is held up.
        last_extra_step: The latest step that a live run took after it could have ended. Its saved
            schedule must be at least that long.
    """

    def __init__(
        self, system: System, links: Links, agenda: Agenda, outlasts_schedule: bool
    ) -> None:
        self._system, self._links, self._monitor = system, links, system.monitor
        self._agenda, self._outlasts_schedule = agenda, outlasts_schedule
        self.state, self.last_extra_step = _STRUCK, 0
        self.finding: Finding | None = None
        self._point: StablePoint | None = None

    def struck(self) -> None:
        self.state, self._point = _STRUCK, None

    def fail(self, finding: Finding) -> None:
        self.state, self.finding = State.FAILED, finding

    def judge(self) -> StablePoint | None:
        """Return the stable point that the run has just reached, if any; each only once."""
        if not self._links.is_quiescent():
            self.state = _MOVING
            return self._monitor.judge_unfinished()
        was, self.state = self.state, _AT_REST
        return None if was is _AT_REST else self._monitor.judge_at_rest(self._system.copies())

    def decide(self, point: StablePoint | None, may_end: bool) -> None:
        """Keep the latest valid stable point, and end the run if it is over.

        Raises `Broken` if it ends undecided.
        """
        point, at_rest = point or self._point, self.state is _AT_REST
        if point and not (at_rest or self._monitor.still_stands(point)):
            point = None
        self._point = point
        if point and (not may_end or self._has_planned_events(may_end)):
            return
        if point and point.unjudged:
            # The protocol is not meant for this graph. If the run goes on, it needs a new point.
            self._point = None
        if self._links.held:
            has_waited = point or self._has_waited_for_held_links()
            if has_waited and may_end and not self._has_planned_events(may_end):
                self.state, self.finding = State.HELD_UP, self._still_held()
        # Once it has stopped, no later move or round can come: only a strike keeps the run going.
        elif self._monitor.is_over(point, NEVER if at_rest else self._agenda.next_fault):
            self.state = State.SETTLED

    def _has_planned_events(self, may_end: bool) -> bool:
        """Say whether something planned comes with further steps, even if nobody moves."""
        if self._agenda.has_fault_due or self._agenda.next_fault.step < math.inf:
            return True
        if min(self._links.held.values(), default=math.inf) < math.inf:
            return True
        return (self._outlasts_schedule or not may_end) and self._system.script.has_steps_left

    def _has_waited_for_held_links(self) -> bool:
        waited = self._system.steps - self._agenda.latest_step
        return (
            self._links.is_stalled() or waited >= _STEPS_FOR_A_ROUND * self._monitor.budget.rounds
        )

    def _still_held(self) -> Finding:
        network, held = self._monitor.instance.network, self._links.held
        links = listing(f"{network.titled(u)} to {network.titled(v)}" for u, v in held)
        message = (
            f"the run cannot be judged while a link is held: updates from {links} must wait "
            "until they are released"
        )
        return Finding("held", message, tuple(dict.fromkeys(v for _, v in held)))

    # A live run ends only when its user asks for that, and may then go on.

    def note_extra_step(self) -> None:
        if self._point or self._links.held:
            self.last_extra_step = self._system.steps + 1

    def look_again(self) -> None:
        """Decide, with no further step, whether the run is over. Its user has stopped steering."""
        if self.state in GOING and not (self.state is _STRUCK and self._links.is_quiescent()):
            try:
                self.decide(None, may_end=True)
            except Broken as broken:
                self.fail(broken.finding)

    def go_on(self) -> None:
        if self.state in (State.SETTLED, State.HELD_UP):
            self.state, self.finding = _AT_REST if self._links.is_quiescent() else _MOVING, None

    @property
    def has_nothing_to_do(self) -> bool:
        """Whether a further step would change nothing: the run is at rest, or stalled."""
        if self._has_planned_events(may_end=False):
            return False
        return self.state is _AT_REST if self._links.is_quiescent() else self._links.is_stalled()

    @property
    def is_ready_to_settle(self) -> bool:
        """Whether the run would end here, with no failure, if it did not await its user."""
        if self._has_planned_events(may_end=False):
            return False
        if self._links.held:
            return self._has_waited_for_held_links()
        has_waited = self._agenda.next_fault == NEVER or self._monitor.phase.is_exhausted()
        return bool(self._point) and has_waited

    @property
    def is_out_of_budget(self) -> bool:
        return self.is_ready_to_settle if self._links.held else self._monitor.phase.is_exhausted()

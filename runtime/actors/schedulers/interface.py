"""What a scheduler must do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Sequence
from enum import Enum, auto

import attrs

from cholla.runtime.actors.links import Arrival, Links
from cholla.runtime.actors.messages import Report
from cholla.runtime.actors.system import System
from cholla.runtime.model.network import Change


@attrs.define
class Events:
    """What happens in one step: first these updates arrive, and then these processes take a turn.

    Attributes:
        arrivals: Each is a link and the number of an update on it, as in `(link, OLDEST)`.
        report: Where Trio decides, the one turn has been taken already, and this is its report.
        is_on_calendar: Whether these are events that `async` itself had planned.
    """

    arrivals: Sequence[Arrival] = ()
    turns: Sequence[int] = ()
    report: Report | None = None
    is_on_calendar: bool = False


NOTHING = Events()


class Scheduler(ABC):
    """Says what the next step is. Only `next_step` need be written.

    It chooses among the processes in `system.waiting` that are not paused, and among the updates on
    `links.busy()`. If there are none, it returns `NOTHING`. It must be weakly fair, keep to the
    steps that the daemon allows, and roll no dice but those that derive from the seed.
    """

    takes_time = True
    """Whether a tick passes in its steps. Only `async` has steps in which none does."""

    def __init__(self, system: System, links: Links) -> None:
        self.system, self.links = system, links

    def in_charge(self) -> Scheduler:
        """Return the scheduler of the step that has just begun. It may be left to another."""
        return self

    @abstractmethod
    async def next_step(self) -> Events:
        """Return what happens in this step. The loop then makes it happen."""

    def rewired(self, change: Change) -> None:  # noqa: B027
        """Note that the graph has changed."""

    def leaves_to_the_daemon(self, most: int) -> int:
        """Return how many of the next `most` steps surely are the daemon's own, to be skipped."""
        return 0

    def skipped(self, steps: int) -> None:  # noqa: B027
        """Note that so many of those have passed, with nothing in them."""


class Tick(Enum):
    """When time passes in a step, so that faults end. Stored schedules depend on this."""

    FIRST = auto()
    ONCE_IN_CHARGE = auto()
    LAST = auto()


class OwnScheduler(Scheduler):
    """A daemon's own scheduler. It also says what others may do in its place.

    Attributes:
        tactics: The names of those that can take its steps for a while.
        needs_mover: Whether a step in which nobody waits passes without anybody being asked.
    """

    tick = Tick.FIRST
    tactics: Collection[str] = ()
    needs_mover = False

    async def begin_step(self) -> bool:
        """Begin a step, whoever is to be in charge of it. Return False if there is none to take."""
        self.system.steps += 1
        self.system.rounds.begin_step()
        return True

    def idle_steps(self) -> float:
        """Return in how many of its next steps nothing would arrive, and nobody have a turn."""
        return 0

    def leaves_to_the_daemon(self, most: int) -> int:
        return most

    def numbered(self, choice: int | Sequence[int]) -> Events | None:
        """Return the step that an entry of an interleaving picks; None if there is none."""
        return None

    def obstacle_to(self, movers: Collection[int]) -> str | None:
        """Say why this daemon cannot let these processes move together now, if it cannot."""
        return None

    # Where Trio decides, the actors run ahead of the monitor, and a fault must wait for them.

    def is_ahead(self) -> bool:
        """Say whether a process that matters may have done more than the monitor has heard."""
        return False

    def keep_still(self, victims: Callable[[], Iterable[int]]) -> None:
        """Let these processes, the victims of all faults that are due, take no further turn."""

    def after_a_fault(self) -> None:
        """Note that a fault has landed or ended."""

    def is_still(self, process: int) -> bool:
        return True

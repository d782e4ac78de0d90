"""Everything that travels on a channel to or from a process."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import attrs
import trio

from cholla.runtime.model.options import Options, Pick
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.view import View

Update = tuple[Any, ...]
"""A sender and its registers; or None in their place, if the receiver's countdown for that
neighbour has run out. A link may append notes of its own, which the receiver ignores."""

Carried = tuple[int, Any, int, float]
"""An update with a link's notes: the round of its sending, and how many writes its sender had."""


class Turn(Enum):
    """What a daemon allows a process to do now. A `Pick` allows the move that it names."""

    READ = auto()
    """Empty the inbox, but do not move."""
    MOVE = auto()
    """Move if enabled. If the rule offers a choice, report it, and wait for a `Pick`."""
    MOVE_FREELY = auto()
    """Move if enabled, and make any choice with the process's own dice."""


class Control(Enum):
    """The orders that carry no data."""

    HALT = auto()
    """Take no further turn until told to resume, and say so on the channel of reports."""
    RESUME = auto()
    STOP = auto()
    """End the task."""


@attrs.frozen
class Overwrite:
    """A fault: hold these registers, send the update, and give it to `receipts` too."""

    registers: Any
    receipts: trio.MemorySendChannel[Update]


@attrs.frozen
class Repeat:
    """The process's alarm rings: send the update again, and give it to `receipts` too."""

    receipts: trio.MemorySendChannel[Update]


@attrs.frozen
class Misremember:
    """A fault: replace the copies of some neighbours' registers."""

    copies: Configuration


@attrs.frozen
class Forget:
    """A fault has landed or ended: clear the ghosts, also in the copies. Nothing is sent."""

    cleared: Callable[[int, Any], Any]


@attrs.frozen
class Connect:
    """The graph has changed: take up this view, whose neighbours are the keys of `copies`.

    The process keeps its own copy of each neighbour that it had before. The timers in the view are
    as they were at this `reading` of its clock.
    """

    view: View[Any]
    copies: Configuration
    outboxes: Sequence[trio.MemorySendChannel[Any]]
    reading: int


Order = Control | Overwrite | Repeat | Misremember | Forget | Connect


class Report(NamedTuple):
    """What a process did in one turn.

    Attributes:
        heard: The sender of each update read since its last report.
        copies: What it then believed of its neighbours.
        options: What its rule offered, or the rule's mistake.
        pick: The outcome that it wrote; None if it did not move.
        update: What it then sent.
        again: Whether it is enabled right after its move, or the mistake in finding that out.
    """

    process: int
    heard: list[int]
    copies: Configuration
    options: Options | Exception
    pick: Pick | None
    update: Update | None
    again: bool | Exception

"""What faults have meant. A trace is replayed as its own revision ran it."""

from __future__ import annotations

from enum import IntEnum


class Revision(IntEnum):
    FIRST = 1
    """A change of the graph leaves all copies as they are, and a fault on all links misses those
    of later joiners. Under the paper's daemons a run may end before its schedule does."""
    SECOND = 2
    """A change of the graph brings all copies into their senders' new domains at once."""
    THIRD = 3
    """A `Neighbour` value in a copy changes only when an update arrives. Scenarios name this."""
    LATEST = 4
    """A link that loses everything for good is no part of the network that is judged."""

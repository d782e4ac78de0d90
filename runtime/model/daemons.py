"""The daemons. Each is one value that says what it can do, so no other code tests a daemon's name.

A daemon decides when a process may move and when an update arrives. *The paper's daemons* are those
of the shared-register model that papers use. Each has a `rule` for its steps, and the movers of a
step all read the true registers. Under the other daemons a process acts on the copies that have
reached it.
"""

from __future__ import annotations

from collections.abc import Collection

import attrs

from cholla.runtime.errors import InputError, unknown
from cholla.runtime.model import steps


@attrs.frozen(kw_only=True)
class Daemon:
    """What a daemon can do.

    Attributes:
        summary: Its line in `cholla list`.
        rule: The steps that it may take, if it is one of the paper's daemons.
        seeded: Whether the seed makes all its choices. If not, its `chooser` makes some.
        stale_copies: Whether a move can rest on a copy that is out of date.
        takes_schedule: Whether a scenario may name its steps.
        steers_links: Whether it decides when each update arrives. Only then can a schedule name
            deliveries.
        has_time: Whether its steps are ticks, so that neighbours can expire and timers run.
        is_real: Whether each actor has an OS process of its own, and a tick is real time.
        tactics: The ways of choosing that can take the place of its dice.
        checked: Whether `check` can prove something of all its executions.
        within: The name of a daemon that has all its executions, and repeats them when saved.
        caveat: What a report must add, lest its name promise too much.
    """

    name: str = attrs.field(kw_only=False)
    summary: str = attrs.field(kw_only=False)
    rule: steps.StepRule | None = None
    seeded: bool = True
    stale_copies: bool = False
    takes_schedule: bool = True
    steers_links: bool = False
    has_time: bool = False
    is_real: bool = False
    tactics: tuple[str, ...] = ()
    checked: bool = True
    within: str | None = None
    caveat: str | None = None

    @property
    def is_lockstep(self) -> bool:
        """Whether it is one of the paper's daemons."""
        return self.rule is not None

    @property
    def overlaps(self) -> bool:
        """Whether nobody hands out turns, so that neighbours take theirs at the same time."""
        return not self.takes_schedule

    @property
    def has_faulty_links(self) -> bool:
        """Whether a fault can strike its messages."""
        return self.steers_links or self.is_real

    @property
    def chooser(self) -> str:
        """Who orders the events, if the seed does not."""
        return "the operating system" if self.is_real else "Trio"

    def decline_if_real(self, feature: str, advice: str = "use async or concurrent") -> None:
        """Refuse a feature that needs all processes to be within one program."""
        if self.is_real:
            raise InputError(f"{feature} is not possible under {self.name}; {advice}")

    @property
    def saved_as(self) -> str:
        """The name of the daemon under which one of its executions is run again."""
        return self.within or self.name

    def is_among(self, names: Collection[str]) -> bool:
        """Say whether what is meant for the daemons of these names is meant for this one."""
        return self.name in names or self.within in names

    def obstacle_to_time(self, feature: str) -> str | None:
        """Say why a feature that needs time cannot be had under this daemon, if it cannot."""
        if self.has_time:
            return None
        return f"{feature} needs time, and {self.name} has none; use async, synchronous or network"


_ONE_MOVER = ("sweep", "shuttle", "priority", "starve")

ASYNC = Daemon(
    "async",
    "Seeded think times and link delays, so moves may act on stale copies.",
    stale_copies=True,
    steers_links=True,
    has_time=True,
    tactics=("lazy", "pct", "slow-link", "slow-links", "slow-process", "prompt"),
)
CONCURRENT = Daemon(
    "concurrent",
    "No scheduler: Trio's own interleaving, in which neighbours overlap.",
    seeded=False,
    stale_copies=True,
    takes_schedule=False,
    checked=False,
    within=ASYNC.name,
)
NETWORK = Daemon(
    "network",
    "One OS process for each vertex, with UDP on loopback between them, and real signals.",
    seeded=False,
    stale_copies=True,
    takes_schedule=False,
    has_time=True,
    is_real=True,
    checked=False,
    within=ASYNC.name,
)
FREE = Daemon("free", "No delays and no stale copies, in whatever order Trio picks.", seeded=False)
SYNCHRONOUS = Daemon(
    "synchronous", "Every enabled process moves.", rule=steps.SYNCHRONOUS, has_time=True
)
CENTRAL = Daemon("central", "One enabled process moves.", rule=steps.CENTRAL, tactics=_ONE_MOVER)
LOCALLY_CENTRAL = Daemon(
    "locally-central",
    "Some enabled processes move, no two of them neighbours.",
    rule=steps.LOCALLY_CENTRAL,
    tactics=_ONE_MOVER,
)
DISTRIBUTED = Daemon(
    "distributed", "Any enabled processes move.", rule=steps.DISTRIBUTED, tactics=_ONE_MOVER
)
ADVERSARIAL = Daemon(
    "adversarial",
    "Holds back the process nearest the leader. No worst case: see stress --slowest.",
    rule=steps.DISTRIBUTED,
    checked=False,
    caveat="one fixed heuristic, and no worst case; `cholla stress --slowest` searches for that",
)

PAPER_DAEMONS = (SYNCHRONOUS, CENTRAL, LOCALLY_CENTRAL, DISTRIBUTED, ADVERSARIAL)
DAEMONS = {daemon.name: daemon for daemon in (ASYNC, CONCURRENT, NETWORK, FREE, *PAPER_DAEMONS)}
EXACTLY_CHECKED = {d.name: d.rule for d in PAPER_DAEMONS if d.rule and d.checked}
"""The daemons whose every step an engine can list, each with its rule."""
TACTIC_NAMES = tuple(dict.fromkeys(name for daemon in DAEMONS.values() for name in daemon.tactics))
DEFAULT = ASYNC


def daemon_named(name: object) -> Daemon:
    """Return the daemon of that name, or refuse the name with a suggestion."""
    if not isinstance(name, str) or name not in DAEMONS:
        raise unknown("daemon", name, DAEMONS)
    return DAEMONS[name]

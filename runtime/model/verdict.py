"""What a run ends with: a verdict and its evidence."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal

import attrs

Verdict = Literal["stabilized", "violated", "undecided"]
ENDLESS = "endless-rule"
"""The kind of finding for a call of the rule that was stopped, and might yet have returned."""
UNCONFIRMED = "unconfirmed"
_INCONCLUSIVE = (
    *("budget", "trace-ended", "diverged", "unsuitable", "held", "process-died"),
    *(ENDLESS, UNCONFIRMED),
)
MISTAKES_IN_THE_RULE = ("rule-raised", "outside-domain", "impure-rule", "ghost")
PROBLEM_KINDS = (
    *("wrong-output", "livelock", "closure", "deadlock", "starvation", "claim", "stale-copy"),
    *(*MISTAKES_IN_THE_RULE, *_INCONCLUSIVE),
)


@attrs.frozen
class Finding:
    """Why a run did not stabilize. A `Problem` says the same with vertex names for identifiers."""

    kind: str
    message: str
    vertices: tuple[int, ...] = ()
    details: tuple[str, ...] = ()
    claim: str | None = None
    cause: str | None = None
    cycle: int | None = None

    @property
    def verdict(self) -> Verdict:
        return "undecided" if self.kind in _INCONCLUSIVE else "violated"


class Broken(Exception):
    """Ends a run with a finding. For a mistake in the rule, `seen` holds the registers in view."""

    def __init__(self, finding: Finding, seen: Mapping[int, Any] | None = None) -> None:
        self.seen = seen or {}
        super().__init__(finding.message)
        self.finding = finding


class Hung(Broken):
    """Ends a run because the rule did not return. Each further try would take as long again."""


@contextmanager
def ignoring_mistakes() -> Iterator[None]:
    """Suppress `Broken`, where the rule is only tried out. `Hung` is too costly to meet again."""
    try:
        yield
    except Hung:
        raise
    except Broken:
        pass


@attrs.frozen
class StablePoint:
    """A moment at which the run was judged and found right.

    For a protocol that never stops, it is when the closure that was then watched began.
    On a graph that the protocol is not meant for nothing is judged, and `unjudged` says why.
    """

    round: int
    move: int
    unjudged: str | None = None

"""What a protocol must do: a list of properties, which the monitor and the engines judge alike.

Besides the user's claims, a property has one of five shapes:

    AtRest         a condition on every configuration in which no process is enabled
    EachStep       a condition on every step, such as closure
    Lasting        a condition on every configuration that can be reached from certain others
    Recurring      something that each process gets infinitely often
    Convergence    a goal that every fair execution reaches

The monitor and the engines implement the shapes, and know no particular property. A property states
its conditions as functions of `Facts`. The monitor's facts are about one configuration, and an
engine's about many at once, so these functions combine truths only with `&`, `|` and `~`.
"""

from __future__ import annotations

import typing
from collections.abc import Callable
from typing import Any, TypeAlias

import attrs

from cholla.runtime.model.claims import (
    Bound,
    Claim,
    Invariant,
    Lemma,
    Wish,
    claims_of,
    has_liveness,
)
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.declarations import OwnFault, OwnMeasure, declared_in
from cholla.runtime.model.local import Predicate
from cholla.runtime.model.protocol import Protocol

Truth: TypeAlias = Any


class Facts(typing.Protocol):
    """What is true of some configurations. Each fact is worked out only when it is asked for."""

    @property
    def still(self) -> Truth:
        """No process is enabled."""

    @property
    def legitimate(self) -> Truth:
        """The specification holds."""

    @property
    def current(self) -> Truth:
        """Every copy equals the registers that it stands for."""

    def holds(self, predicate: Predicate, process: int) -> Truth:
        """A predicate holds in the process's view."""


Condition = Callable[[Facts], Truth]


@attrs.frozen(eq=False)
class AtRest:
    """A property that `must` holds in every configuration in which no process is enabled.

    `wording` is the message for a failure, in which {why} stands for the specification's reason.
    """

    kind: str
    must: Condition
    wording: str


@attrs.frozen(eq=False)
class EachStep:
    """A step from where `given` holds leads to where `then` does.

    In its wording, `given` has held from move {since}, and the step ends with move {move}.
    """

    kind: str
    given: Condition
    then: Condition
    wording: str


@attrs.frozen(eq=False)
class Lasting:
    """Every execution from where `given` holds stays where `then` does.

    Only the engines know this shape. It is closure as a run judges it where copies can be stale.
    """

    given: Condition
    then: Condition


@attrs.frozen(eq=False)
class Recurring:
    """A property that `predicate` holds infinitely often at every process.

    It fails if a fair execution stays `within` for ever, and `predicate` never holds at some
    process.
    """

    kind: str
    within: Condition
    predicate: Predicate

    def waits(self, facts: Facts, process: int) -> Truth:
        """Return where `within` holds and the predicate fails at this process."""
        return self.within(facts) & ~facts.holds(self.predicate, process)


@attrs.frozen(eq=False)
class Convergence:
    """Every fair execution comes to where `goal` holds. Steps and rounds count up to there.

    With `for_good`, an execution may leave the goal again, but only finitely often.
    """

    kind: str
    goal: Condition
    wording: str
    for_good: bool = False


@attrs.frozen(eq=False)
class Properties:
    """All that is asked of one protocol, in the order in which an engine judges it.

    Its own `measures` and `faults` are declared as claims are, so they are kept here too.
    """

    at_rest: tuple[AtRest, ...]
    each_step: tuple[EachStep, ...]
    recurring: tuple[Recurring, ...]
    convergence: Convergence
    claims: tuple[Claim, ...]
    lasting: tuple[Lasting, ...] = ()
    measures: tuple[OwnMeasure, ...] = ()
    faults: tuple[OwnFault, ...] = ()

    @property
    def bounds(self) -> list[Bound]:
        return [claim for claim in self.claims if isinstance(claim, Bound)]

    @property
    def lemmas(self) -> list[Lemma]:
        return [claim for claim in self.claims if isinstance(claim, Lemma)]

    @property
    def invariants(self) -> list[Invariant]:
        return [claim for claim in self.claims if isinstance(claim, Invariant)]

    @property
    def wishes(self) -> list[Wish]:
        return [claim for claim in self.claims if isinstance(claim, Wish)]

    def on_links(self) -> Properties:
        """Return what can be asked where copies may be stale.

        A copy from before can lead out of any legitimate configuration. So closure is asked only
        from where all copies are current, and every execution must be legitimate from some point
        on.
        """
        if CLOSURE not in self.each_step:
            return self
        return attrs.evolve(
            self, each_step=(), lasting=(CLOSURE_ON_LINKS,), convergence=STAYS_LEGITIMATE
        )

    def under(self, daemon: Daemon) -> Properties:
        """Return these properties with only the claims that are meant for a daemon."""
        return attrs.evolve(self, claims=tuple(c for c in self.claims if c.is_meant_for(daemon)))

    def claiming(self, name: str) -> Properties:
        """Return these properties with only the named claim."""
        return attrs.evolve(self, claims=tuple(c for c in self.claims if c.name == name))


def _legitimate(facts: Facts) -> Truth:
    return facts.legitimate


RIGHT_OUTPUT = AtRest("wrong-output", _legitimate, "the run fell silent, but {why}")
NO_DEADLOCK = AtRest(
    "deadlock",
    lambda facts: ~facts.still,
    "no process is enabled, though the protocol is meant never to stop",
)
CLOSURE = EachStep(
    "closure",
    _legitimate,
    _legitimate,
    "closure fails: the run was legitimate after move {since:,}, but after move {move:,} {why}",
)
CLOSURE_ON_LINKS = Lasting(lambda facts: facts.legitimate & facts.current, _legitimate)
FALLS_SILENT = Convergence("livelock", lambda facts: facts.still, "falling silent")
BECOMES_LEGITIMATE = Convergence("livelock", _legitimate, "becoming legitimate")
STAYS_LEGITIMATE = Convergence("livelock", _legitimate, "staying legitimate", for_good=True)


def properties_of(protocol: Protocol[Any]) -> Properties:
    """Return the properties that follow from `silent`, `infinitely_often` and the claims."""
    declared = [each for each, _ in declared_in(type(protocol)).values()]
    own: dict[str, Any] = {
        "claims": tuple(claims_of(protocol)),
        "measures": tuple(each for each in declared if isinstance(each, OwnMeasure)),
        "faults": tuple(each for each in declared if isinstance(each, OwnFault)),
    }
    if protocol.silent:
        return Properties((RIGHT_OUTPUT,), (), (), FALLS_SILENT, **own)
    served = Recurring("starvation", _legitimate, type(protocol).infinitely_often)
    recurring = (served,) if has_liveness(protocol) else ()
    at_rest = RIGHT_OUTPUT if protocol.silent is None else NO_DEADLOCK
    return Properties((at_rest,), (CLOSURE,), recurring, BECOMES_LEGITIMATE, **own)

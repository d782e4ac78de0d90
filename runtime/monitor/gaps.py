"""The parts of a run that could not be judged, so that no tool passes them in silence.

A change of the graph may leave one that the protocol is not meant for, where nothing is judged and
the protocol's errors are swallowed. Failures that last may leave such components, and a false
suspicion such a view. And a fault that never ends may rule out the protocol's claims.

A stretch counts only once a step is taken in it. Faults that land together, as the two halves of
moving an edge do, may therefore pass through any graph.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import islice

from cholla.runtime.errors import counted, listing
from cholla.runtime.model.claims import Claim
from cholla.runtime.model.disturbances import Disturbance
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.surviving import Surviving

_MOST_COMPONENTS = 12


class Gaps:
    """Collects what was not judged.

    Attributes:
        is_imminent: Whether the present stretch has a gap, and `enter` has yet to be called for it.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance, self.is_imminent = instance, False
        # By objection: the move after which it first applied, and what was swallowed each time.
        self._unsuitable: dict[str, tuple[int, list[Collection[str]]]] = {}
        self._claims: dict[str, str] = {}
        # By the members of a component that is cut off: the sentence about it.
        self._components: dict[tuple[int, ...], str] = {}
        self._others: dict[str, None] = {}

    def add(self, sentence: str) -> None:
        """Record a gap that only the daemon knows of."""
        self._others[sentence] = None

    def begin_stretch(
        self, move: int, ruled_out: Sequence[Claim], faults: Sequence[Disturbance]
    ) -> None:
        """Note that a stretch begins after `move`, and which claims these `faults` rule out."""
        self._move, survivors = move, self._instance.survivors
        self._why = f"a fault never ends ({listing(dict.fromkeys(fault.kind for fault in faults))})"
        if survivors and survivors.is_split:
            self._why = 'the surviving network is not connected, and graphs is not "any"'
        self._ruled_out = [claim.name for claim in ruled_out if not claim.cited]
        self.is_imminent = bool(self._ruled_out or survivors or self._instance.objection())

    def enter(self) -> None:
        """Record the present stretch, since the run has taken a step or come to rest in it."""
        self.is_imminent = False
        survivors = self._instance.survivors
        for part, why in survivors.unfit if survivors else ():
            sentence = (
                f"the surviving component of {part.listing(part.ids, 6)} was not judged after move "
                f"{self._move:,}, since the protocol is not meant for it: {why}"
            )
            self._components.setdefault(tuple(part.ids), sentence)
        if not (survivors and survivors.unfit) and (objection := self._instance.objection()):
            _, swallowed = self._unsuitable.setdefault(objection, (self._move, []))
            swallowed.append(self._instance.swallowed)
        for name in self._ruled_out:
            why = f"after move {self._move:,}, since {self._why}"
            self._claims.setdefault(name, why)

    def in_words(self) -> tuple[str, ...]:
        """Return a sentence for each gap."""
        sentences = []
        for objection, (move, swallowed) in self._unsuitable.items():
            errors = dict.fromkeys(" ".join(text.split()) for each in swallowed for text in each)
            sentences.append(
                f"nothing was judged after move {move:,}, while the graph was one that the "
                f"protocol is not meant for: {objection}"
                + (f"; meanwhile, {listing(errors, 3, '; ')}" if errors else "")
            )
        sentences += islice(self._components.values(), _MOST_COMPONENTS)
        if (more := len(self._components) - _MOST_COMPONENTS) > 0:
            sentences.append(f"{counted(more, 'more component')} of that kind went unjudged too")
        if isinstance(self._instance, Surviving) and (mistakes := self._instance.excused.values()):
            sentences.append(
                "the rule was not judged in views that it is not meant for, and did nothing where "
                f"it failed: {listing((' '.join(text.split()) for text in mistakes), 3, '; ')}"
            )
        sentences += [
            f"the claim {name} was not judged {why}" for name, why in self._claims.items()
        ]
        return (*sentences, *self._others)

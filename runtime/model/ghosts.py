"""Ghost registers: history that claims read, and that is no part of the algorithm.

A ghost starts at its default, and returns to it whenever a fault lands or ends. `Record` sees to it
that none is drawn or corrupted. Here is the test that a ghost affects no other register: without
the ghosts, the rule must offer in each view what it offers when they are all at their defaults.
Every execution is then one of the algorithm that has no ghosts.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import attrs

from cholla.runtime.model.options import Options
from cholla.runtime.model.records import Record
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.verdict import ignoring_mistakes
from cholla.runtime.model.view import View


@attrs.frozen
class Ghosts:
    """The ghosts of one instance."""

    record: Record
    scopes: Mapping[int, Scope]

    def cleared(self, process: int, registers: Any) -> Any:
        """Return registers with the ghosts at their defaults; the same object if they are so."""
        return None if registers is None else self.record.cleared(registers, self.scopes[process])

    def without(self, view: View[Any]) -> View[Any]:
        """Return a view with all its ghosts at their defaults; the same view if they are so."""
        own = self.cleared(view.id, view.stored)
        others = {v: self.cleared(v, registers) for v, registers in view.neighbours.items()}
        is_clear = own is view.stored and others == view.neighbours
        return view if is_clear else view.with_registers(own, others)

    def _real(self, registers: Any) -> tuple[Any, ...]:
        return tuple([getattr(registers, name, None) for name in self.record.real])

    def real_options(self, view: View[Any], options: Options) -> list[dict[Any, float]]:
        """Return each option that can change more than ghosts, as its real outcomes' chances."""
        unchanged, real = [self._real(view.stored)], []
        for option in options:
            chances: dict[Any, float] = {}
            for registers, _, probability in option:
                outcome = self._real(registers)
                chances[outcome] = chances.get(outcome, 0) + probability
            if list(chances) != unchanged:
                real.append({outcome: round(share, 9) for outcome, share in chances.items()})
        return real

    def affect(
        self, view: View[Any], options: Options, evaluate: Callable[[View[Any]], Options]
    ) -> bool:
        """Say whether the ghosts in a view have a part in what the rule offers there."""
        if (without := self.without(view)) is view:
            return False
        with ignoring_mistakes():
            mine, theirs = (
                self.real_options(view, options),
                self.real_options(without, evaluate(without)),
            )
            return any(each not in theirs for each in mine) or any(x not in mine for x in theirs)
        return True

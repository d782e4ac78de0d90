"""Looking for evidence that a rule, or a specification, is not a pure function.

Replay, shrinking and proofs all assume that a rule depends only on its view. A rule can break that
by drawing from a random generator of its own, or by keeping state between calls. `Outside` tracks
such generators and state, and the watch here audits the moves in batches.

An audit always evaluates the rule again on a few of the moves. If a generator has advanced or some
state has changed, it looks further. That change proves nothing by itself, because another task may
draw numbers and a rule may keep a cache. So a rule is blamed only if evaluating it draws numbers,
or if its answer differs once the state is put back as it was at first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import chain, cycle, islice
from typing import Any, TypeVar

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.local import Predicate
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.mistakes import DIFFERS, DRAWS, REMEMBERS, impure_specification
from cholla.runtime.model.options import Option
from cholla.runtime.model.outside import Outside
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.view import View

T = TypeVar("T")
A = TypeVar("A")

_MOVES_KEPT = 256
_RECHECK_EVERY = 32
_REPEATS = 32
_MOST_TRIED_AFRESH = 256


class PurityWatch:
    """Keeps the latest moves, and audits them for signs of an impure rule."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._outside = Outside(instance.protocol)
        self._positions = self._outside.positions()
        self._moves: list[tuple[int, Any, dict[int, Any], Option | None]] = []

    def moved(self, view: View[Any], option: Option | None) -> None:
        """Note that the rule offered `option` in this view; or nothing, if that is None."""
        self._moves.append((view.id, view.stored, view.neighbours.copy(), option))  # type: ignore[attr-defined]
        if len(self._moves) >= _MOVES_KEPT:
            self.audit(())

    def audit(self, views: Iterable[View[Any]]) -> None:
        """Raise `Broken` if the moves since the last audit, or `views`, show an impure rule."""
        instance = self._instance
        moves, self._moves = self._moves, []
        before, self._positions = self._positions, self._outside.positions()
        suspects = chain(views, (instance.view(*move[:3]) for move in moves))
        drew = before != self._positions
        self._require_independent(instance.options, suspects, drew, instance.mistakes.impure)
        for process, stored, neighbours, option in moves[::_RECHECK_EVERY]:
            view = instance.view(process, stored, neighbours)
            if option not in (instance.options(view) or [None]):
                raise instance.mistakes.impure(view)

    def _require_independent(
        self,
        ask: Callable[[T], object],
        cases: Iterable[T],
        drew: bool,
        blame: Callable[[T, str], Exception],
    ) -> None:
        """Raise the error from `blame` if, for some case, `ask` draws numbers or uses state."""
        outside, changed = self._outside, self._outside.is_changed()
        suspects = list(cases) if drew or changed else []
        for case in suspects if drew else ():
            # Thrice, because another thread may draw meanwhile, and code may seed before it draws.
            if all(outside.draws(partial(ask, case)) for _ in range(3)):
                raise blame(case, DRAWS)
        for case in suspects[:: 1 + len(suspects) // _MOST_TRIED_AFRESH] if changed else ():
            answer = ask(case)
            with outside.as_at_first():
                if ask(case) != answer:
                    raise blame(case, REMEMBERS)

    def pure_answer(
        self, ask: Callable[[T], A], case: T, blame: Callable[[T, str], Exception]
    ) -> A:
        """Return what other code than the rule answers, or raise `blame` if it is impure."""
        before, answer = self._outside.positions(), ask(case)
        self._require_independent(ask, [case], before != self._outside.positions(), blame)
        if ask(case) != answer:
            raise blame(case, DIFFERS)
        return answer

    def _audited_answers(
        self, function: Any, ask: Callable[[Sequence[T]], list[A]], cases: Sequence[T]
    ) -> list[A]:
        """Return a specification's answers to the cases. Raises `InputError` if it is impure."""
        before, answers = self._outside.positions(), ask(cases)
        self._require_independent(
            lambda case: ask([case]),
            cases,
            before != self._outside.positions(),
            lambda case, how: impure_specification(function, how),
        )
        stride = min(1 + len(cases) // _REPEATS, _RECHECK_EVERY)
        if ask(cases[::stride]) != answers[::stride]:
            raise impure_specification(function, DIFFERS)
        return answers

    def legitimate(
        self, configs: Sequence[FrozenMap[int, Any]], expected: list[bool] | None = None
    ) -> list[bool]:
        """Say of each configuration whether it is legitimate, and audit the specification."""
        instance = self._instance
        answers = self._audited_answers(instance.protocol.legitimate, instance.judge_many, configs)
        if expected not in (None, answers):
            raise impure_specification(instance.protocol.legitimate, DIFFERS)
        return answers

    def counts(self, predicate: Predicate, views: Sequence[View[Any]]) -> list[int]:
        """Return a local predicate's value in each view, and audit the predicate."""
        counts = partial(self._instance.count_many, predicate)
        return self._audited_answers(predicate, counts, views)

    def conclude(self, config: Configuration, blamed: Sequence[int]) -> None:
        """Audit a finished run, and evaluate the rule repeatedly at the processes `blamed`."""
        instance = self._instance
        self.audit(instance.true_view(v, config) for v in config)
        views = [instance.true_view(v, config) for v in blamed[:_REPEATS]]
        first = list(map(instance.options, views))
        for view, options in islice(cycle(zip(views, first, strict=True)), _REPEATS):
            if instance.options(view) != options:
                raise instance.mistakes.impure(view)

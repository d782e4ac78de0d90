"""Looking for evidence that a rule is not a function of its view."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import cycle, islice
from typing import Any

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.mistakes import DRAWS, REMEMBERS
from cholla.runtime.model.options import Option
from cholla.runtime.model.outside import Outside
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.view import View

_MOVES_KEPT = 256
_RECHECK_EVERY = 32
_REPEATS = 32
_MOST_TRIED_AFRESH = 256


class PurityWatch:
    """Keeps the latest moves. It repeats a few, and all if something outside has changed.

    A change outside proves nothing by itself: another task may draw numbers, and a rule may keep
    a cache. So a rule is blamed only for what one evaluation of it does.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._outside = Outside(instance.protocol)
        self._positions = self._outside.positions()
        self._moves: list[tuple[int, Any, dict[int, Any], Option | None]] = []

    def moved(self, view: View[Any], option: Option | None) -> None:
        """Note that the rule offered `option` in this view; or nothing, if that is None."""
        self._moves.append((view.id, view.held, view.neighbours.copy(), option))  # type: ignore[attr-defined]
        if len(self._moves) >= _MOVES_KEPT:
            self.audit(())

    def audit(self, views: Iterable[View[Any]]) -> None:
        """Raise `Broken` if the moves since the last audit, or `views`, show an impure rule."""
        instance, outside = self._instance, self._outside
        moves, self._moves = self._moves, []
        before, self._positions = self._positions, outside.positions()
        drew, changed = before != self._positions, outside.is_changed()
        if drew or changed:
            suspects = [*views, *(instance.view(*move[:3]) for move in moves)]
            for view in suspects if drew else ():
                self._require_no_draw(view)
            for view in suspects[:: 1 + len(suspects) // _MOST_TRIED_AFRESH] if changed else ():
                options = instance.options(view)
                with outside.as_at_first():
                    if instance.options(view) != options:
                        raise instance.mistakes.impure(view, REMEMBERS)
        for process, held, neighbours, option in moves[::_RECHECK_EVERY]:
            view = instance.view(process, held, neighbours)
            if option not in (instance.options(view) or [None]):
                raise instance.mistakes.impure(view)

    def _require_no_draw(self, view: View[Any]) -> None:
        # Thrice, because another thread may draw meanwhile, and a rule may seed before it draws.
        for _ in range(3):
            before = self._outside.positions()
            self._instance.options(view)
            if self._outside.positions() == before:
                return
        raise self._instance.mistakes.impure(view, DRAWS)

    def conclude(self, config: Configuration, blamed: Sequence[int]) -> None:
        """Audit a finished run. Those `blamed` for a failure are also simply asked again."""
        instance = self._instance
        self.audit(instance.true_view(v, config) for v in config)
        views = [instance.true_view(v, config) for v in blamed[:_REPEATS]]
        first = list(map(instance.options, views))
        for view, options in islice(cycle(zip(views, first, strict=True)), _REPEATS):
            if instance.options(view) != options:
                raise instance.mistakes.impure(view)

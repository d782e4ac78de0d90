"""Deciding whether a move rests on a copy from before the run became legitimate.

Closure speaks of executions that begin in a legitimate configuration, with every copy current. A
run that has just become legitimate may still have older updates on its links. So each link has a
*baseline*, the value that its sender held at that moment, and a copy is *old* if it was sent before
the baseline. An old copy *misleads* a process if the move that it makes is not on offer with the
baseline in that copy's place. A copy that a fault has *tampered* with is always taken to mislead.

A misled move need not be a breach itself. A token ring, for one, may hand its token backwards, and
only break a few moves later. So the links of a misled process get new baselines. That is passed on
at most n times, or a protocol that always acts on stale copies would be excused for ever.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Option
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.verdict import ignoring_mistakes
from cholla.runtime.model.view import View

Lag = Callable[[int, int], float]
"""Given a sender and a receiver: by how many of the sender's updates the copy is behind."""

TAMPERED = math.inf
"""The lag of a copy that a fault has touched."""


class _Baseline(NamedTuple):
    """The sender's registers, after so many of its moves since the run became legitimate.

    `removes` counts the misled moves that lie between it and a copy that really is from before.
    """

    registers: Any
    moves: int = 0
    removes: int = 0


class OldCopies:
    """Follows the moves of a run that became legitimate in the configuration `first`.

    `config` is the monitor's configuration, which changes in place.
    """

    def __init__(self, instance: Instance, config: Configuration, first: Configuration) -> None:
        self._instance, self._config, self._first = instance, config, first
        self._moves: defaultdict[int, int] = defaultdict(int)
        self._renewed: dict[Delivery, _Baseline] = {}
        self._misled: dict[int, int] = {}

    def explain(self, view: View[Any], option: Option, lag: Lag) -> bool:
        """Take note of a move. Say if an old copy led to it, and the true registers forbid it."""
        process, config = view.id, self._config
        old, tampered = self._old_copies_in(view, lag)
        self._moves[process] += 1
        if not (old or tampered):
            return False
        baselines = {sender: baseline.registers for sender, baseline in old.items()}
        if not tampered and self._is_on_offer(option, view, baselines):
            return False
        removes = 1 if tampered else 1 + min(baseline.removes for baseline in old.values())
        if removes <= len(config):
            self._misled[process] = removes
        return not self._is_on_offer(option, view, {u: config[u] for u in (*old, *tampered)})

    def has_sent(self, process: int) -> None:
        self._moves[process] += 1

    def stepped(self) -> None:
        """Give new baselines to the links of those who were misled, now that their step is over."""
        while self._misled:
            process, removes = self._misled.popitem()
            for other in self._instance.network.neighbours[process]:
                for sender, receiver in ((other, process), (process, other)):
                    baseline = _Baseline(self._config[sender], self._moves[sender], removes)
                    self._renewed[sender, receiver] = baseline

    def _old_copies_in(self, view: View[Any], lag: Lag) -> tuple[dict[int, _Baseline], list[int]]:
        """Return the senders of old copies, each with its baseline; and those of tampered ones."""
        old, tampered = {}, []
        for sender in view.neighbours:
            if (behind := lag(sender, view.id)) == TAMPERED:
                tampered.append(sender)
            elif behind:
                renewed = self._renewed.get((sender, view.id))
                if behind > self._moves[sender] - (renewed.moves if renewed else 0):
                    old[sender] = renewed or _Baseline(self._first[sender])
        return old, tampered

    def _is_on_offer(self, option: Option, view: View[Any], instead: Configuration) -> bool:
        """Say whether the rule offers `option` with other values in the place of some copies."""
        other_view = self._instance.view(view.id, view.stored, {**view.neighbours, **instead})
        # A mistake of the rule in this view counts only if a process comes to see it.
        with ignoring_mistakes():
            return option in self._instance.options(other_view)
        return False

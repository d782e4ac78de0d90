"""Judging a lemma on every step of a space."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from cholla.checking import limits
from cholla.checking.engine import Report, Ruling
from cholla.checking.explicit.space import Array, Configurations
from cholla.checking.explicit.walks import walk
from cholla.runtime.model.claims import Lemma
from cholla.runtime.model.maps import FrozenMap


def _observations(space: Configurations, lemma: Lemma, report: Report) -> tuple[Array, Any]:
    """Number the values that a lemma observes.

    Return the number for each configuration, and a function from a number to its value.
    """

    def observed(state: int) -> Any:
        return lemma.observe(space.instance.ask, FrozenMap(space.configuration(state)))

    if type(lemma) is Lemma:
        return np.arange(space.size), lru_cache(2**16)(observed)
    numbers: dict[Any, int] = {}
    found = np.zeros(space.size, np.int64)
    for piece in space.pieces():
        report(f"asking `{lemma.name}` of configuration {piece[0]:,}")
        found[piece] = [numbers.setdefault(observed(s), len(numbers)) for s in piece.tolist()]
    return found, list(numbers).__getitem__


def ruling_on(lemma: Lemma, space: Configurations, goal: Array, report: Report) -> Ruling:
    """Judge a lemma on every step of the space, leaving out steps in which only relays move.

    Within a batch, the steps that share their observations before and after are judged only once.
    """
    calls = space.size * (space.branching if type(lemma) is Lemma else 1)
    if calls > limits.MOST_JUDGED_ONE_BY_ONE:
        most = limits.MOST_JUDGED_ONE_BY_ONE
        return Ruling(
            undecided=f"it would be asked about {calls:,.0f} times; check stops at {most:,}"
        )
    numbers, value_of = _observations(space, lemma, report)
    is_tested = False
    for piece in space.pieces():
        report(f"judging `{lemma.name}` from configuration {piece[0]:,}")
        steps = space.steps(piece)
        steps = steps._replace(row=piece[steps.row]).where(space.real_movers(steps.movers) != 0)
        keys = (2 * numbers[steps.row] + goal[steps.row]) * space.size + numbers[steps.target]
        for index in np.sort(np.unique(keys, return_index=True)[1]).tolist():
            source, target = int(steps.row[index]), steps.target[index]
            before, after = value_of(int(numbers[source])), value_of(int(numbers[target]))
            if lemma.applies(before, bool(goal[source])):
                is_tested = True
                if not lemma.keeps(space.instance.ask, before, after):
                    return Ruling(failure=walk(space, source, [steps.where(np.array([index]))]))
    return Ruling(is_vacuous=not is_tested)

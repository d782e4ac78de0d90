"""What Hypothesis draws for each example: its fault plan, its interleaving, and a few choices.

A recipe fits any graph, so drawing one is cheap and none is thrown away. Its numbers are built of
booleans, because into integers Hypothesis mixes constants from whatever modules are imported, and
then the seed would not fix the search.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import count
from typing import NamedTuple, TypeVar

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity
from hypothesis import strategies as st

T = TypeVar("T")

_AT_ONCE = 75


class FaultRecipe(NamedTuple):
    """Each number picks among what the instance allows."""

    kind: int
    moment: int
    victims: list[int]
    detail: int
    interleaving: list[int]


class Recipe(NamedTuple):
    faults: list[FaultRecipe]
    interleaving: list[int]
    changes: int


def among(options: Sequence[T], number: int) -> T:
    return options[number % len(options)]


@cache
def _numbers(bits: int) -> st.SearchStrategy[int]:
    digits = st.tuples(*[st.booleans()] * bits)
    return digits.map(lambda drawn: sum(bit << place for place, bit in enumerate(drawn)))


def fault_recipes() -> st.SearchStrategy[FaultRecipe]:
    victims, choices = (
        st.lists(_numbers(5), min_size=1, max_size=5),
        st.lists(_numbers(4), max_size=8),
    )
    return st.builds(FaultRecipe, _numbers(6), _numbers(7), victims, _numbers(9), choices)


def recipes(max_faults: int) -> st.SearchStrategy[Recipe]:
    faults = st.lists(fault_recipes(), max_size=max_faults)
    return st.builds(
        Recipe, faults, st.lists(_numbers(6), max_size=40), _numbers(3 if max_faults else 0)
    )


def _some(strategy: st.SearchStrategy[Recipe], seed: str, many: int) -> list[Recipe]:
    drawn: list[Recipe] = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=many,
        phases=[Phase.generate],
        database=None,
        deadline=None,
        derandomize=False,
        verbosity=Verbosity.quiet,
        suppress_health_check=list(HealthCheck),
    )
    @hypothesis.given(strategy)
    def collect(recipe: Recipe) -> None:
        drawn.append(recipe)

    collect()
    return drawn


def endless_recipes(seed: int, max_faults: int) -> Iterator[Recipe]:
    """Each serves two examples. The first lots are small, so a short search pays for little."""
    strategy = recipes(max_faults)
    for lot in count():
        yield from 2 * _some(strategy, f"{seed}/{lot}", min(15 << min(lot, 4), _AT_ONCE))

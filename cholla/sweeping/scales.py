"""The axes of a plot: whether each is logarithmic, and how far it goes."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from cholla.sweeping.estimates import Estimate


class Scale(NamedTuple):
    low: float
    high: float
    is_logarithmic: bool


def suits_logarithms(xs: Sequence[float]) -> bool:
    """Say whether rising numbers span a factor of 10, or of 4 and are spaced as by multiplying."""
    if xs[0] <= 0 or xs[-1] < 4 * xs[0]:
        return False
    middle, geometric, even = statistics.median(xs), math.sqrt(xs[0] * xs[-1]), (xs[0] + xs[-1]) / 2
    return xs[-1] >= 10 * xs[0] or abs(middle - geometric) < abs(middle - even)


def scale_of_means(means: Sequence[Estimate], bounds: Sequence[float], is_wanted: bool) -> Scale:
    """Return the axis for some means. It is logarithmic if that `is_wanted`, or they lie far apart.

    It stretches to take in a bound only if the means then still fill half of it.
    """
    values = [mean.value for mean in means] or [0]
    low = min([mean.value - (mean.margin or 0) for mean in means] or [0])
    high = max([mean.value + (mean.margin or 0) for mean in means] or [0])
    if min(values) > 0 and (is_wanted or max(values) >= 100 * min(values)):
        low = max(low, min(values) / 3)
        top = max([high, *(bound for bound in bounds if bound / high <= high / low)])
        margin = max((top / low) ** 0.05, 1.5 * math.sqrt(low / top), 1.05)
        return Scale(low / margin, top * margin, True)
    low, high = min(low, 0), max(high, 0)
    top = max([high, *(bound for bound in bounds if bound - high <= high - low)])
    return Scale(1.05 * low, 1.05 * top or (0.0 if low else 1.0), False)

"""What a sample says: its percentiles, its mean, and the exponent with which means grow."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple

POINTS_FOR_A_CURVE = 3


class Estimate(NamedTuple):
    """A value, and half the width of its 95% confidence interval, if the data give one."""

    value: float
    margin: float | None

    @property
    def interval(self) -> list[float] | None:
        return None if self.margin is None else [self.value - self.margin, self.value + self.margin]

    def digits(self) -> tuple[str, str | None]:
        """Return both numbers, to the second digit of the margin or the third of the value."""
        scale = self.margin * 10 if self.margin else abs(self.value)
        is_exact = not self.margin and self.value % 1 == 0
        places = 0 if is_exact or not 0 < scale < 100 else 2 - math.floor(math.log10(scale))
        margin = None if self.margin is None else f"{self.margin:,.{places if self.margin else 0}f}"
        return f"{self.value:,.{places}f}", margin

    def in_hundredths(self) -> str:
        return f"{self.value:z.2f} ± {self.margin:.2f}"

    def __str__(self) -> str:
        return " ± ".join(filter(None, self.digits()))


def percentiles(values: Iterable[float | None]) -> dict[str, float] | None:
    """Return the percentiles by nearest rank, so that each is a value that some run had."""
    ordered = sorted(value for value in values if value is not None)
    ranks = {"p10": 10, "p50": 50, "p90": 90, "p99": 99, "max": 100}
    if not ordered:
        return None
    return {name: ordered[(rank * len(ordered) - 1) // 100] for name, rank in ranks.items()}


def _margin(deviations: Iterable[float], freedom: int, weight: float) -> float:
    """Return Student's t times a standard error."""
    if (spread := math.hypot(*deviations)) == 0:
        return 0.0
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975)) * spread / math.sqrt(freedom * weight)


def mean_of(values: Iterable[float | None]) -> Estimate | None:
    if not (sample := [value for value in values if value is not None]):
        return None
    mean = float(statistics.mean(sample))
    if len(sample) == 1 or not math.isfinite(mean):
        return Estimate(mean, None)
    return Estimate(mean, _margin((x - mean for x in sample), len(sample) - 1, len(sample)))


def exponent_of(points: Sequence[tuple[float, float]]) -> Estimate | None:
    """Fit y = c * x ** exponent, by least squares on the logarithms. All must be positive."""
    if len(points) < POINTS_FOR_A_CURVE or not all(0 < z < math.inf for xy in points for z in xy):
        return None
    xs, ys = ([math.log(z) for z in axis] for axis in zip(*points, strict=True))
    slope, intercept = statistics.linear_regression(xs, ys)
    # Rounded, so that a perfect fit has no margin.
    misses = (round(y - intercept - slope * x, 9) for x, y in zip(xs, ys, strict=True))
    margin = _margin(misses, len(xs) - 2, len(xs) * statistics.pvariance(xs))
    return Estimate(round(slope, 9) + 0.0, margin)

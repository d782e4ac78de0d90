"""A protocol's own measures, in words."""

from __future__ import annotations

from collections.abc import Mapping

from cholla.runtime.errors import printable
from cholla.runtime.monitor.own_measures import Figures


def figure(number: float) -> str:
    """Return a whole number in full, and any other to three digits or to its point."""
    return f"{number:,.0f}" if number % 1 == 0 or abs(number) >= 100 else f"{number:.3g}"


def figures_in_words(x: Figures) -> str:
    return f"total {figure(x.total)}, peak {figure(x.peak)}, mean {figure(x.mean)}"


def measures_in_words(measures: Mapping[str, Figures]) -> list[str]:
    """Return a row for each measure."""
    return [f"{printable(name)}: {figures_in_words(x)}" for name, x in measures.items()]

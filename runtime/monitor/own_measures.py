"""Taking the protocol's own measures after every step, for the run and for each fault.

A measure is a function of the configuration, so it is evaluated only when that has changed, and a
step without a move counts its latest value once more. The run is cut into *parts* wherever a fault
lands or a recovery ends. Each step is added to one part only, however many faults are under way.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import attrs

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.monitor.observer import Observer

_ANSWERS_ADDED_TOGETHER = 1024


@attrs.frozen
class Figures:
    """A measure over some steps: its sum, its highest value and its mean. All are 0 for no step."""

    total: float = 0
    peak: float = 0
    mean: float = 0


@attrs.define
class _Part:
    """Some steps, with the total and the peak of each measure in them."""

    steps: int = 0
    totals: list[float] = attrs.Factory(list)
    peaks: list[float] = attrs.Factory(list)

    def add(self, steps: int, totals: list[float], peaks: list[float]) -> None:
        if not self.steps:
            self.totals, self.peaks = list(totals), list(peaks)
        elif steps:
            self.totals = [a + b for a, b in zip(self.totals, totals, strict=True)]
            self.peaks = list(map(max, self.peaks, peaks))
        self.steps += steps


@attrs.define(eq=False)
class Span:
    """The steps from one fault's landing to the next silence. `first` is the index of its part."""

    first: int
    figures: Mapping[str, Figures]


class OwnMeasures:
    """Sums up the measures. `config` is the monitor's configuration, which changes in place.

    Attributes:
        is_outdated: The monitor sets it whenever a move or a fault has changed something.
    """

    def __init__(
        self, instance: Instance, config: Configuration, observers: Sequence[Observer]
    ) -> None:
        # A copy for each step would cost more than most measures do.
        self._instance, self._config = instance, MappingProxyType(config)
        self._measures, self._observers = instance.properties.measures, observers
        self.is_outdated = True
        # The answers of the steps that have yet to be added to a part, step after step.
        self._answers: list[Any] = []
        self._latest: list[Any] = []
        self._most_answers = 1  # The first is vetted soon.
        self._earlier, self._parts = _Part(), [_Part()]
        self._spans: list[Span] = []
        self._recovered_before: int | None = None

    def stepped(self) -> None:
        if self.is_outdated:
            self.is_outdated, self._latest = False, self._instance.measured(self._config)
            for observer in self._observers:
                observer.measured(self._latest)
        if len(self._answers) >= self._most_answers:
            self._add_answers()
        self._answers += self._latest

    def skipped(self, steps: int) -> None:
        """Count so many steps, in which no measure has changed."""
        self.stepped()
        self._add_answers()
        values = [each.number(x) for each, x in zip(self._measures, self._latest, strict=True)]
        self._parts[-1].add(steps - 1, [value * (steps - 1) for value in values], values)

    def retake(self) -> None:
        """Measure the latest step again, since what a lasting fault writes is part of it."""
        if self.is_outdated and self._answers:
            del self._answers[-len(self._measures) :]
            self.stepped()

    def _add_answers(self) -> None:
        """Vet and add up the answers. That is far cheaper for many at once."""
        answers, self._answers, self._most_answers = self._answers, [], _ANSWERS_ADDED_TOGETHER
        if answers:
            count = len(self._measures)
            columns = [each.numbers(answers[k::count]) for k, each in enumerate(self._measures)]
            totals = [sum(column) for column in columns]
            peaks = [each.number(max(x)) for each, x in zip(self._measures, columns, strict=True)]
            self._parts[-1].add(len(answers) // count, totals, peaks)

    def _begin_part(self) -> int:
        self._add_answers()
        if self._parts[-1].steps:
            self._parts.append(_Part())
        return len(self._parts) - 1

    def begin_span(self) -> Span:
        """Begin to measure for a fault that lands now."""
        self._spans.append(span := Span(self._begin_part(), self._figures(_Part())))
        return span

    def converged(self, is_so: bool) -> None:
        """Note that a protocol which never stops is legitimate from now on, or no longer so.

        The steps for which its closure is then watched are no part of the recovery.
        """
        self._recovered_before = self._begin_part() if is_so and self._spans else None

    def settled(self) -> None:
        """End the spans, since the run has been found right."""
        self._earlier = self._sum_up()
        self._parts, self._spans, self._recovered_before = [_Part()], [], None

    def figures(self) -> dict[str, Figures]:
        """Return the figures of the whole run so far, and bring the open spans up to date."""
        return self._figures(self._sum_up())

    def _sum_up(self) -> _Part:
        self._add_answers()
        later, parts = _Part(), self._parts[: self._recovered_before]
        for span in reversed(self._spans):
            while len(parts) > span.first:
                later.add(*attrs.astuple(parts.pop(), recurse=False))
            span.figures = self._figures(later)
        whole = _Part()
        for part in (self._earlier, *self._parts):
            whole.add(part.steps, part.totals, part.peaks)
        return whole

    def _figures(self, part: _Part) -> dict[str, Figures]:
        if not part.steps:
            return {measure.name: Figures() for measure in self._measures}
        each = zip(self._measures, part.totals, part.peaks, strict=True)
        return {one.name: Figures(total, peak, total / part.steps) for one, total, peak in each}

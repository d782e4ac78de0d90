"""Following a schedule, which names the steps of a run. An impossible step is an input error."""

from __future__ import annotations

from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from typing import Any

from cholla.runtime.errors import InputError
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Choices, Options, Pick
from cholla.runtime.model.pins import pinned_pick
from cholla.runtime.model.schedule import DAEMONS_OWN, Step
from cholla.runtime.model.view import View


class Script:
    """Hands out the steps of a schedule. After the last, the daemon chooses.

    Attributes:
        lap: The indices of the steps that are then repeated for ever; possibly none.
        pins: By process, what the step under way says of its move.
        is_lenient: Whether an event that is not possible is left out, and not refused. A shrinker
            needs that, because cutting one event makes later ones impossible.
    """

    def __init__(self, instance: Instance, steps: Sequence[Step] = (), lap: range = range(0)):
        self.instance, self.steps, self.lap = instance, list(steps), lap
        self.pins: Mapping[int, Mapping[str, Any]] = {}
        self.is_lenient = False
        self._position = self._number = 0
        self._has_looped = False
        self._own_steps_after_the_last = 0

    def insert(self, step: Step) -> None:
        """Make `step` the next one, as a live run's user does."""
        self.steps += [DAEMONS_OWN] * self._own_steps_after_the_last
        self._position += self._own_steps_after_the_last
        self._own_steps_after_the_last = 0
        self.steps.insert(self._position, step)

    def listed(self, at_least: int) -> list[Step]:
        """Return the steps, with enough of the daemon's own after them to make `at_least` many."""
        return self.steps + [DAEMONS_OWN] * (at_least - len(self.steps))

    @property
    def has_steps_left(self) -> bool:
        """Whether some step has yet to be taken for the first time."""
        return self._position < len(self.steps) and not self._has_looped

    @property
    def is_looping(self) -> bool:
        return self._has_looped

    def _upcoming(self) -> Step | None:
        if self._position == len(self.steps):
            if not self.lap:
                return None
            self._position, self._has_looped = self.lap.start, True
        return self.steps[self._position]

    def next_step(self) -> Step | None:
        """Return the next step, or None if the daemon is to choose it."""
        step = self._upcoming()
        if step is None:
            self.pins = {}
            self._own_steps_after_the_last += 1
            return None
        self._number = self._position = self._position + 1
        self.pins = {process: pins for process, pins in step.movers.items() if pins}
        return None if step is DAEMONS_OWN else step

    def pass_idle_step(self) -> None:
        """Pass a step in which all who could move are paused. A schedule need not list it."""
        step = self._upcoming()
        if step is None or not step.movers:
            self.next_step()

    def pins_the_value(self, process: int) -> bool:
        """Say whether the step under way names the very registers that a process is to write."""
        return not self.pins.get(process, {}).keys().isdisjoint(("writes", "outside_domain"))

    def able(
        self, movers: Iterable[int], present: Container[int], paused: Collection[int]
    ) -> list[int]:
        """Return the processes of a step, of which each must be able to take a turn."""
        able = []
        for process in movers:
            if process in present and process not in paused:
                able.append(process)
            else:
                why = "paused" if process in present else "not there"
                self.refuse(f"names {self.instance.network.titled(process)}, which is {why} then")
        return able

    def pick(self, view: View[Any], options: Options, choices: Choices) -> Pick | None:
        """Pick as the step says. What it does not pin is left to `choices`."""
        pins = self.pins.get(view.id, {})
        pick = pinned_pick(self.instance, view.id, options, pins, choices)
        if pick is None and pins:
            asked = {"vertex": self.instance.network.nodes[view.id], **pins}
            self.refuse(f"asks for {asked}, which is not on offer then")
        return pick or (choices.pick(options) if options else None)

    def refuse(self, why: str) -> None:
        if not self.is_lenient:
            raise self.refusal(why)

    def refusal(self, why: str) -> Exception:
        return InputError(f"schedule: step {self._number} {why}")

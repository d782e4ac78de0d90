"""What a scenario says of a run's steps and moves. An impossible step is an input error."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cholla.runtime.errors import InputError
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import ONLY, Choices, Options, Pick, has_choice
from cholla.runtime.model.pins import pinned_pick
from cholla.runtime.model.schedule import DAEMONS_OWN, Step
from cholla.runtime.model.view import View

Correction = Callable[["Script", View[Any], Options, Pick, int], Pick]
"""Given a view, its options, what the dice picked and how many moves came before: what to pick."""


class Script:
    """Hands out the steps of a schedule. After the last, the daemon chooses.

    A `correction` has the last word on each choice among a rule's options. If it `is_lenient`, an
    event that is not possible is left out, and not refused. A shrinker needs that, because cutting
    one event makes later ones impossible.

    Attributes:
        choices: Decides whatever the schedule leaves open.
        lap: The indices of the steps that are then repeated for ever; possibly none.
        pins: By process, what the step under way says of its move.
    """

    def __init__(
        self,
        instance: Instance,
        choices: Choices,
        steps: Sequence[Step] = (),
        lap: range = range(0),
        correction: Correction | None = None,
        is_lenient: bool = False,
    ) -> None:
        self.instance, self.choices, self.steps, self.lap = instance, choices, list(steps), lap
        self._correction, self._is_lenient = correction, is_lenient
        self.pins: Mapping[int, Mapping[str, Any]] = {}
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
    def leaves_steps_open(self) -> bool:
        """Whether some of its steps are left to the daemon."""
        return any(step is DAEMONS_OWN for step in self.steps)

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

    def own_steps_ahead(self, most: int) -> int:
        """Return how many of the next steps are the daemon's, but not the schedule's last."""
        if self._position == len(self.steps):
            return 0 if self.lap else most
        last = min(self._position + most, len(self.steps) - 1)
        named = (k for k in range(self._position, last) if self.steps[k] is not DAEMONS_OWN)
        return next(named, last) - self._position

    def pass_own_steps(self, count: int) -> None:
        if self._position == len(self.steps):
            self._own_steps_after_the_last += count
        else:
            self._number = self._position = self._position + count

    def pass_idle_step(self) -> None:
        """Pass a step in which all who could move are paused. A schedule need not list it."""
        step = self._upcoming()
        if step is None or not step.movers:
            self.next_step()

    def pins_the_value(self, process: int) -> bool:
        """Say whether the step under way names the very registers that a process is to write."""
        return not self.pins.get(process, {}).keys().isdisjoint(("writes", "outside_domain"))

    def choose(self, view: View[Any], options: Options, moves_before: int) -> Pick:
        """Pick among a process's options: as the schedule says, and else by the dice."""
        if self.pins:
            pick = self.pick(view, options) or ONLY
        else:
            pick = self.choices.pick(options) if has_choice(options) else ONLY
        if self._correction and has_choice(options):
            return self._correction(self, view, options, pick, moves_before)
        return pick

    def pick(self, view: View[Any], options: Options) -> Pick | None:
        """Pick as the step says. What it does not pin is left to `choices`."""
        pins = self.pins.get(view.id, {})
        pick = pinned_pick(self.instance, view.id, options, pins, self.choices)
        if pick is None and pins:
            asked = {"vertex": self.instance.network.nodes[view.id], **pins}
            self.refuse(f"asks for {asked}, which is not on offer then")
        return pick or (self.choices.pick(options) if options else None)

    def refuse(self, why: str) -> None:
        if not self._is_lenient:
            raise self.refusal(why)

    def refusal(self, why: str) -> Exception:
        return InputError(f"schedule: step {self._number} {why}")

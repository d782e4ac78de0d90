"""A scenario's `schedule`: steps given by name. One that is not possible is refused, never bent."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, cycle
from typing import Any

from cholla.runtime.actors.daemons import Daemon
from cholla.runtime.errors import InputError, unknown, whole_number
from cholla.runtime.model.network import Network
from cholla.runtime.model.options import Choices, Option, Options, Outcome

Step = dict[int, Mapping[str, Any]]
"""The movers, each with what is pinned of its move."""

_KEYS = ("vertex", "action", "option", "outcome")


def _step(movers: Sequence[Any], network: Network) -> Step:
    step = {}
    for mover in movers:
        pins = mover if isinstance(mover, Mapping) else {"vertex": mover}
        for key in pins:
            if key not in _KEYS:
                raise InputError(f"schedule: {unknown('key', key, _KEYS)}")
            if key in ("option", "outcome"):
                whole_number(f"schedule: {key}", pins[key], 0)
        if "vertex" not in pins:
            raise InputError(f"schedule: {pins!r} needs the key vertex")
        step[network.identify(pins["vertex"])] = pins
    return dict(sorted(step.items()))


class Script:
    """`lap` are the indices of the steps that are then repeated for ever; possibly none."""

    def __init__(self, schedule: Sequence[Sequence[Any]], lap: range, network: Network) -> None:
        steps = list(enumerate([_step(movers, network) for movers in schedule], 1))
        self._steps: Iterator[tuple[int, Step]] = chain(steps, cycle([steps[i] for i in lap]))

    def step(self, daemon: Daemon) -> Sequence[int]:
        self._number, self._movers = next(self._steps, (0, {}))
        if not self._number:
            return daemon.step()
        if idle := self._movers.keys() - daemon.ready:
            raise self._refusal(
                f"moves {daemon.instance.network.listing(idle)}, which is not enabled then"
            )
        if not daemon.rule.allows(daemon.instance.network, self._movers, len(daemon.ready)):
            raise self._refusal("is not one that this daemon can take")
        return list(self._movers)

    def decide(self, process: int, options: Options, choices: Choices) -> tuple[Option, Outcome]:
        """What is not pinned is left to `choices`."""
        pins = self._movers.get(process, {})
        if "action" in pins:
            options = tuple(o for o in options if any(pins["action"] == name for _, name, _ in o))
        if "option" in pins:
            options = options[pins["option"] :][:1]
        if options:
            option, outcome = choices.decide(options)
            if pins.get("outcome", 0) < len(option):
                return option, option[pins["outcome"]] if "outcome" in pins else outcome
        raise self._refusal(f"asks for {dict(pins)}, which is not on offer then")

    def _refusal(self, why: str) -> InputError:
        return InputError(f"schedule: step {self._number} {why}")

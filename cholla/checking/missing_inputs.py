"""Choosing the values to check for the inputs that a graph does not supply."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import Any, Protocol

import attrs

from cholla.checking import limits
from cholla.checking.assignments import Assignment, Assignments
from cholla.checking.assumptions import Assumptions
from cholla.graphs.cactus import NotACactus
from cholla.runtime.errors import InputError, Unsuitable, blame
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.inputs import inputs_of
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.parameters import parameter_values, with_parameters
from cholla.scenarios.binding import Setting
from cholla.scenarios.scenario import Scenario

_TRIES_FOR_ONE_ACCEPTED = 16
"""The protocol may object to most assignments, so more are tried than will be checked."""
_SECONDS_TO_BIND_A_PROCESS = 1e-4


class Request(Protocol):
    """What is needed here of a `CheckRequest`."""

    @property
    def base(self) -> Scenario: ...
    @property
    def seeds(self) -> range | None: ...
    @property
    def up_to(self) -> int | None: ...
    def cost(self, scenario: Scenario, instance: Instance) -> float: ...


class MissingInputs:
    """Chooses the assignments of the missing inputs to check, on one graph with one N.

    Attributes:
        latest: The instance of the latest assignment that was accepted.
        objection: Why the protocol rejected the first assignment that it did.
    """

    def __init__(self, request: Request, setting: Setting, params: Mapping[str, Any]) -> None:
        self._request, self.setting, self.params = request, setting, params
        protocol, network = setting.protocol, setting.network
        self._lacking = tuple(name for name in inputs_of(protocol) if name not in setting.given)
        try:
            # With no input lacking there is nothing to draw, so the parameters do not matter.
            values = parameter_values(protocol, params, network)[0] if self._lacking else {"N": 0}
            network = attrs.evolve(network, N=values["N"])
            self._all = Assignments(with_parameters(protocol, values), network, self._lacking)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"a parameter or an input raised {blame(error, None)}") from error
        self.is_sample = False
        self.objection: InputError = Unsuitable("no values fit its inputs on this graph")
        self._rejected = 0

    def bind(self, assignment: Assignment, **changes: Any) -> Instance:
        given = {**self.setting.given, **self._all.as_given(assignment)}
        return self.setting.bind(params=self.params, inputs=given, **changes)

    def _is_accepted(self, assignment: Assignment) -> bool:
        try:
            instance = self.bind(assignment)
            instance.default_configuration()
        except (Unsuitable, NotACactus) as error:
            self.objection = self.objection if self._rejected else error
            self._rejected += 1
            return False
        self.latest = instance
        return True

    def cost(self) -> float:
        """Estimate the seconds that a case takes, with the latest assignment that was accepted."""
        scenario = attrs.evolve(self.setting.scenario, params=self.params)
        return self._request.cost(scenario, self.latest)

    def _tries(self, seconds: float) -> int:
        """Return how many assignments can be bound and offered to the protocol in that time."""
        affordable = seconds / (self.setting.network.n * _SECONDS_TO_BIND_A_PROCESS)
        return max(int(affordable), _TRIES_FOR_ONE_ACCEPTED * limits.FEWEST_ASSIGNMENTS)

    def _sample(self, seconds: float) -> Iterator[Assignment]:
        tries = min(self._tries(seconds), _TRIES_FOR_ONE_ACCEPTED * limits.MOST_SAMPLED)
        sample = self._all.sample(Dice(self._request.base.seed, "inputs"), tries)
        return filter(self._is_accepted, sample)

    def accepted(self, seconds: float) -> Iterator[Assignment]:
        """Yield the assignments that the protocol accepts, out of all or out of a sample."""
        self.is_sample = self._all.count > self._tries(seconds)
        return (
            self._sample(seconds)
            if self.is_sample
            else filter(self._is_accepted, self._all.every())
        )

    def chosen(self, seconds: float) -> list[Assignment]:
        """Return all accepted assignments if `seconds` suffice to check them, or else a sample."""
        request, accepted = self._request, self.accepted(seconds)
        if not (taken := list(islice(accepted, 1))):
            return []
        instance = self.latest
        cases = len(request.seeds or [0]) * ((request.up_to and len(instance.leaders)) or 1)
        each = cases * self.cost()
        affordable = max(int(seconds / each), limits.FEWEST_ASSIGNMENTS)
        if not self.is_sample:
            taken += islice(accepted, affordable)
            if len(taken) <= affordable:
                return taken
        # A sample proves nothing of the other assignments, so it gets only a quarter of the time.
        wanted = max(min(affordable // 4, limits.MOST_SAMPLED), limits.FEWEST_ASSIGNMENTS)
        distinct = dict.fromkeys(taken[:1])
        for assignment in chain(self._sample(seconds), taken):
            distinct[assignment] = None
            if len(distinct) == wanted:
                break
        self.is_sample = True
        return list(distinct)

    def assumptions(self) -> Assumptions:
        if not self._lacking:
            return Assumptions(inputs="given" if self.setting.given else None)
        tops = {name: None if top is None else (top, top) for name, top in self._all.tops.items()}
        inputs = "drawn" if self.is_sample else "all"
        return Assumptions(
            inputs=inputs, lacking=self._lacking, input_tops=tops, input_steps=self._all.steps
        )

"""A stateful test that mixes steps, faults and waits for silence."""

from __future__ import annotations

from typing import ClassVar

import attrs
from hypothesis import HealthCheck, note, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from cholla.graphs.loading import GraphSource
from cholla.scenarios.protocol_source import ProtocolSource
from cholla.scenarios.result import Result
from cholla.scenarios.running import run_scenario
from cholla.scenarios.scenario import Scenario
from cholla.stressing.strategies import interleavings, scenarios, single_faults

_QUICK = settings(
    max_examples=25, stateful_step_count=10, deadline=None, suppress_health_check=list(HealthCheck)
)


class StabilizationMachine(RuleBasedStateMachine):
    """Subclass it, set `protocol`, and give pytest its `TestCase`.

    Each rule extends one scenario, and runs are exact, so running that again repeats all earlier
    steps. A failure is therefore an ordinary scenario, which can be saved and watched.

    Attributes:
        scenario: What has happened so far.
    """

    protocol: ClassVar[ProtocolSource] = "mvs1"
    graph: ClassVar[GraphSource | None] = None
    daemon: ClassVar[str | None] = None
    max_vertices: ClassVar[int] = 10

    scenario: Scenario

    def __init_subclass__(cls) -> None:
        cls.TestCase.settings = _QUICK

    def __init__(self) -> None:
        super().__init__()
        self._moves = 0
        self._now = {"move": 0}
        self._silent = True

    @initialize(data=st.data())
    def start(self, data: st.DataObject) -> None:
        drawn = scenarios(
            self.protocol,
            graph=self.graph,
            daemon=self.daemon,
            max_vertices=self.max_vertices,
            max_faults=0,
        )
        self.scenario = attrs.evolve(data.draw(drawn), interleaving=())
        self._silent = False

    @precondition(lambda self: not self._silent)
    @rule(choices=interleavings(max_size=8))
    def take_steps(self, choices: list[int]) -> None:
        """Steer the next steps, and let the next fault land as many moves later."""
        if not self.scenario.faults:
            steered = (*self.scenario.interleaving, *choices)
            self.scenario = attrs.evolve(self.scenario, interleaving=steered)
        else:
            *earlier, latest = self.scenario.faults
            latest = attrs.evolve(latest, interleaving=(*latest.interleaving, *choices))
            self.scenario = attrs.evolve(self.scenario, faults=[*earlier, latest])
        if choices:
            self._moves += len(choices)
            self._now = {"move": self._moves}

    @rule(data=st.data())
    def inject_fault(self, data: st.DataObject) -> None:
        result = self._run()
        if "move" in self._now and self._moves > result.moves:
            self._reach_silence(result)
        fault = data.draw(single_faults(result.instance, links=False))
        faults = [*self.scenario.faults, attrs.evolve(fault, at=self._now, interleaving=())]
        self.scenario = attrs.evolve(self.scenario, faults=faults)
        self._silent = False

    @precondition(lambda self: not self._silent)
    @rule()
    def wait_for_silence(self) -> None:
        self._reach_silence(self._run())

    def teardown(self) -> None:
        if not self._silent:
            self._run()

    def _reach_silence(self, result: Result) -> None:
        self._moves, self._now, self._silent = result.moves, {"silence": result.silences}, True

    def _run(self) -> Result:
        result = run_scenario(self.scenario)
        if not result.stabilized:
            self._silent = True
            note(repr(self.scenario))
            raise AssertionError(repr(result))
        return result

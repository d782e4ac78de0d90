"""A stateful test, in which Hypothesis drives one live run with moves, deliveries and faults.

Which processes are enabled and which links are busy changes with every step. So a rule of the
machine does not draw a process or a link, but a small number, which it takes as an index into
whatever is possible then. Every number is thus valid, also after Hypothesis has shrunk the earlier
steps away.
"""

from __future__ import annotations

import itertools
import sys
import traceback
import warnings
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from contextlib import ExitStack, suppress
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar
from weakref import finalize

import attrs
from hypothesis import HealthCheck, note, reject, settings
from hypothesis import strategies as st
from hypothesis.errors import HypothesisException
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from cholla.asserting import require_as_expected
from cholla.counterexamples import saved_for_the_test
from cholla.graphs.loading import GraphSource
from cholla.machine_tally import TALLY, tallying
from cholla.opening import Opening
from cholla.runtime.errors import InputError, counted, listing
from cholla.runtime.model.claims import NOT_JUDGED, notices_of_unmeant
from cholla.runtime.model.properties import properties_of
from cholla.scenarios.blocking import BlockingLiveRun, step_until
from cholla.scenarios.live import Move
from cholla.scenarios.protocol_source import ProtocolSource, load_protocol
from cholla.scenarios.result import Result
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.time_limits import DEFAULT_REFRESH
from cholla.stressing.generator import daemons_for, daemons_to_draw
from cholla.stressing.menu import FaultKinds, Menu
from cholla.stressing.strategies import live_faults, scenarios

T = TypeVar("T")

_SETTINGS = {
    *("protocol", "graph", "daemon", "params", "start"),
    *("max_vertices", "max_faults", "fault_kinds", "expiry", "unjudged"),
}

_INDICES = st.integers(0, 63)
"""An index into whatever is possible when a rule runs, taken modulo the number of options."""

_STEPS_WITHOUT_A_MOVE = 8 * DEFAULT_REFRESH


def _pick(place: int, options: Sequence[T]) -> T:
    return options[place % len(options)]


def _step_while_moving(live: BlockingLiveRun, most_moves: int) -> None:
    """Take steps until the moves cease. Where updates are repeated, the steps never would."""
    last_move, steps, steps_after = live.moves + most_moves, itertools.count(), Counter[int]()

    def is_over(live: BlockingLiveRun) -> bool:
        steps_after[live.moves] += 1
        is_calm = steps_after[live.moves] > _STEPS_WITHOUT_A_MOVE
        return is_calm or live.moves >= last_move or next(steps) >= 20 * most_moves

    step_until(live, is_over)


def _has_links(machine: StabilizationMachine) -> bool:
    return machine.has_links


class _Profile:
    """Stands for a `TestCase`'s settings, and gives those of the profile that is loaded by then.

    Hypothesis would have it inherit them: from whatever any test has assigned to the `TestCase` of
    `StabilizationMachine`, or else from the profile under which the first machine was looked at.
    """

    def __get__(self, test: object, owner: object = None) -> settings:
        return settings(deadline=None, suppress_health_check=list(HealthCheck))


class StabilizationMachine(RuleBasedStateMachine):
    """A Hypothesis state machine that tests a protocol under steps and faults of its choosing.

    Subclass it, set `protocol`, and give pytest its `TestCase`:

        class BfsMachine(StabilizationMachine):
            protocol = "bfs"

        TestBfs = BfsMachine.TestCase

    Each example opens one live run. The rules take steps, move chosen processes, deliver, hold and
    release updates, inject faults, and wait for silence. At the end the run must stabilize. A
    subclass may add rules and invariants that use `live`. A failure is saved as a scenario.

    Attributes:
        protocol: The protocol under test.
        graph, daemon: If set, they stay fixed. Otherwise each example draws its own.
        params: The protocol's parameters, and the bound N, such as `{"K": 5}`.
        start: Set it to a kind of start, such as "clean", to fix that too.
        max_vertices: The size of the largest graph to draw.
        max_faults: The most faults in one example; None for no limit.
        fault_kinds: The only kinds of fault to draw; by default the protocol's, or else all. Links
            are held only if "hold" is among them.
        expiry: As in a scenario; by default the protocol's.
        unjudged: Whether your own faults may cause a part of the run not to be judged.
        live: The run, as `with cholla.open_run(...)` gives it.
    """

    protocol: ClassVar[ProtocolSource] = "mvs1"
    graph: ClassVar[GraphSource | None] = None
    daemon: ClassVar[str | None] = None
    params: ClassVar[Mapping[str, Any] | None] = None
    start: ClassVar[str | None] = None
    max_vertices: ClassVar[int] = 10
    max_faults: ClassVar[int | None] = None
    fault_kinds: ClassVar[FaultKinds] = None
    expiry: ClassVar[int | None] = None
    unjudged: ClassVar[bool] = False

    live: BlockingLiveRun

    def __init_subclass__(cls) -> None:
        parents = [base for base in cls.__bases__ if issubclass(base, RuleBasedStateMachine)]
        if parents == [StabilizationMachine]:
            cls.TestCase.settings = _Profile()  # type: ignore[assignment]
        cls.TestCase.runTest = tallying(cls.TestCase.runTest)  # type: ignore[method-assign, assignment]
        # A misspelt setting would leave its default in force, and the wrong thing would pass.
        for name in vars(cls).keys() - _SETTINGS:
            for meant in get_close_matches(name, _SETTINGS - vars(cls).keys(), n=1, cutoff=0.8):
                message = (
                    f"{cls.__name__}.{name} is no setting of the machine; did you mean {meant}?"
                )
                warnings.warn(message, stacklevel=2)

    def __init__(self) -> None:
        super().__init__()
        self._closing = ExitStack()
        # A subclass's `teardown` need not call ours, and its run's thread must still end.
        finalize(self, self._closing.close)
        self._run: Run | None = None
        self._faults, self._menu = 0, Menu.of(self.protocol, self.fault_kinds)
        self._is_reported = self._has_started = False

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            # Hypothesis takes the `@initialize` rules in any order, and has no way to put ours
            # first. So an example is given up if one of them needs the run before there is one.
            if name == "live" and not self._has_started and sys.exception() is None:
                reject()
            return super().__getattribute__(name)

    @property
    def scenario(self) -> Scenario:
        """What has happened so far. Assign another, and the run is at the end of its schedule."""
        return self.live.scenario

    @scenario.setter
    def scenario(self, scenario: Scenario) -> None:
        self._closing.close()
        self._run = run = Run(scenario, is_steered=True)
        self.live = self._closing.enter_context(Opening(run, None, None, None))
        step_until(self.live, lambda _: not run.script.has_steps_left)

    @property
    def has_links(self) -> bool:
        """Whether the daemon lets a rule deliver, hold and release updates."""
        return bool(self._run and self._run.daemon.steers_links)

    @initialize(data=st.data())
    def open_the_run(self, data: st.DataObject) -> None:
        """Draw a graph, a daemon and a starting configuration, and open the run."""
        self._has_started = True
        base = Scenario("", protocol=self.protocol, daemon=self.daemon, expiry=self.expiry)
        daemons = daemons_to_draw(base, self._menu, self.max_faults != 0)
        protocol = load_protocol(self.protocol)
        for notice in notices_of_unmeant(protocol, daemons):
            warnings.warn(notice, stacklevel=1)
        for wish in () if TALLY.get() else properties_of(protocol).wishes:
            notice = f"the claim {wish.name} {NOT_JUDGED}, unless the machine's TestCase is run"
            warnings.warn(notice, stacklevel=1)
        needs_links = daemons != daemons_for(base)
        drawn = scenarios(
            self.protocol,
            graph=self.graph,
            daemon=daemons[0].name if needs_links else self.daemon,
            params=self.params,
            start=self.start,
            max_vertices=self.max_vertices,
            max_faults=0,
            fault_kinds=self.fault_kinds,
            expiry=self.expiry,
        )
        self.scenario = attrs.evolve(data.draw(drawn, label="start"), interleaving=())

    @rule(count=st.integers(1, 8) | st.integers(1, 200))
    def let_the_daemon_step(self, count: int) -> None:
        """Leave some steps to the daemon, so that the other rules also strike late in a run."""
        steps, before = iter(range(count)), self.live.moves
        step_until(self.live, lambda _: next(steps, None) is None)
        self._note_and_check(f"the daemon makes {counted(self.live.moves - before, 'move')}")

    @rule(choices=st.lists(_INDICES, min_size=1, max_size=8))
    def take_steps(self, choices: list[int]) -> None:
        """Take one step for each number, which picks a delivery or a mover."""
        for choice in choices:
            links = list(self.live.in_flight) if self.has_links else []
            if links and choice % 2:
                self.deliver(choice // 2)
            else:
                self.move([choice // 2])

    @rule(places=st.lists(_INDICES, min_size=1, max_size=6))
    def move(self, places: list[int]) -> None:
        """Move these enabled processes together. If the daemon cannot, it takes its own step."""
        enabled, moves = sorted(self.live.enabled, key=str), None
        with suppress(InputError):
            moves = self.live.move(
                *dict.fromkeys(_pick(place, enabled) for place in places if enabled)
            )
        self._note_and_check(*map(self._in_words, self.live.step() if moves is None else moves))

    @precondition(_has_links)
    @rule(place=_INDICES)
    def deliver(self, place: int) -> None:
        """Deliver the oldest update on a link, and give its receiver a turn."""
        held = self.live.held
        if links := [link for link in self.live.in_flight if link not in held]:
            sender, receiver = _pick(place, links)
            self.live.deliver(sender, receiver)
            moves: list[Move] = []
            with suppress(InputError):  # The receiver is paused.
                moves = self.live.move(receiver)
            self._note_and_check(
                f"an update from {sender} reaches {receiver}", *map(self._in_words, moves)
            )

    @precondition(lambda self: self.has_links and "hold" in self._menu.names)
    @rule(place=_INDICES, other_end=_INDICES)
    def hold(self, place: int, other_end: int) -> None:
        """Make the updates on one link wait."""
        sender = _pick(place, list(self.live.configuration))
        if neighbours := list(self.live.copies(sender)):
            self.live.hold(sender, receiver := _pick(other_end, neighbours))
            self._note_and_check(f"the link from {sender} to {receiver} is held")

    @precondition(_has_links)
    @rule(place=_INDICES)
    def release(self, place: int) -> None:
        """Let the updates on a held link go on."""
        if held := self.live.held:
            sender, receiver = _pick(place, held)
            self.live.release(sender, receiver)
            self._note_and_check(f"the link from {sender} to {receiver} is released")

    @precondition(lambda self: self.max_faults is None or self._faults < self.max_faults)
    @rule(data=st.data())
    def inject_fault(self, data: st.DataObject) -> None:
        """Land a fault that the daemon allows. A given graph changes only by a chosen kind."""
        assert self._run
        self._faults += 1
        for fault in data.draw(
            live_faults(self._run, self.graph is None, self._menu), label="faults"
        ):
            victims = self.live.inject(fault).victims
            self._note_and_check(f"a {fault.kind} fault hits {listing(victims) or 'nobody'}")

    @rule()
    def wait_for_silence(self) -> None:
        """Let the run go on until it has stabilized. A held link waits until nothing else moves."""
        if self.live.held:
            before = self.live.moves
            _step_while_moving(self.live, 50 * len(self.live.configuration))
            self._note_and_check(f"the daemon makes {counted(self.live.moves - before, 'move')}")
        # A scenario that a subclass has assigned may hold further links while the run settles.
        while self.live.held or not (result := self.live.settle()).stabilized:
            self._note_and_check()
            if not self.live.held:
                self._require_passing(result)
            self.release(0)
        self._require_passing(result)
        self._note_and_check(f"the run has stabilized, after move {self.live.moves:,}")

    def teardown(self) -> None:
        """Require the run to stabilize; or, if the example has failed, save its scenario."""
        error = sys.exception()
        with self._closing:
            if self._run and error is None:
                self.wait_for_silence()
            elif self._run and _is_a_failure(error) and not self._is_reported:
                note(" ".join(saved_for_the_test(self.scenario, _origin(error))))

    def _in_words(self, move: Move) -> str:
        assert self._run
        instance = self._run.current
        process = instance.network.identify(move.vertex)
        change = instance.describe_change(process, move.before, move.after) or "no change"
        return f"{move.vertex} moves: {change}"

    def _note_and_check(self, *events: str) -> None:
        """Note what has happened, for the report of a failure; and fail if the run has."""
        for event in events:
            note(f"# {event}")
        if self.live.problem:
            self._require_passing(self.live.settle())

    def _require_passing(self, result: Result) -> None:
        """Fail unless the run has stabilized, with no part of it left unjudged."""
        __tracebackhide__ = True
        is_allowed = self.unjudged or result.scenario.expect.get("unjudged")
        scenario = attrs.evolve(result.scenario, expect={"unjudged": True} if is_allowed else {})
        self._is_reported = True
        result = attrs.evolve(result, scenario=scenario)
        require_as_expected(result, has_chosen_faults=self._menu.is_chosen)
        self._is_reported = False
        if tally := TALLY.get():
            tally.add(result, None if self.max_faults == 0 else self._menu)


def _origin(error: Any) -> Hashable:
    """Return what Hypothesis tells two failures apart by: the kind of error, and its line."""
    *_, (frame, line) = traceback.walk_tb(error.__traceback__)
    return type(error).__qualname__, frame.f_code.co_filename, line


def _is_a_failure(error: Any) -> bool:
    """Say whether an exception means that the test has failed.

    Hypothesis also ends examples with exceptions of its own, which are no failures. pytest's
    `Failed` is one, though it is no subclass of `Exception`.
    """
    is_failure = isinstance(error, Exception) or type(error).__name__ == "Failed"
    return is_failure and not isinstance(error, HypothesisException)

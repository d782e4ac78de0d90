"""Recording a run as a trace, and executing it again against that record.

A replay does not read registers from the trace. It runs the trace's scenario in the real runtime,
and compares each move with the recorded mover and *mark*, a short checksum of the change. Under a
seeded daemon the seed repeats the steps. Where Trio chose them, they are read from the trace. The
first move that differs ends the replay, and shows where the protocol has changed.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import attrs
import networkx as nx

from cholla.graphs.loading import load_graph
from cholla.runtime.errors import InputError, counted
from cholla.runtime.files import PathLike
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Choices, Options, Pick
from cholla.runtime.model.schedule import Step
from cholla.runtime.model.script import Correction, Script
from cholla.runtime.model.verdict import Broken, Finding
from cholla.runtime.model.view import View
from cholla.runtime.monitor.measures import text_of_move
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.protocol_source import ProtocolSource
from cholla.scenarios.result import Problem, Result
from cholla.scenarios.running import Run, Traced
from cholla.scenarios.scenario_file import scenario_from_data
from cholla.scenarios.scenario_writing import scenario_data
from cholla.scenarios.trace import TraceReader, TraceWriter, mark


async def record(run: Run, path: PathLike, observers: Sequence[Observer] = ()) -> Result:
    """Carry out a run, and write its trace to `path`."""
    with TraceWriter(path, scenario_data(run, drawn_too=False), run.graph, run.daemon) as writer:
        result = await run.perform([writer, *observers])
        writer.finish({"verdict": result.verdict, "moves": result.moves, "digest": result.digest})
    return result


class _TracedSteps(Script):
    """The steps that Trio chose, read from a trace as they are needed. None may follow them."""

    def __init__(
        self, instance: Instance, seed: int, steps: Iterator[Step], correction: Correction
    ) -> None:
        super().__init__(instance, Choices(seed, ()), correction=correction)
        self._steps, self._next = steps, next(steps, None)

    def _upcoming(self) -> Step | None:
        return self._next

    def next_step(self) -> Step:
        step, self._next = self._next, next(self._steps, None)
        if step is None or not step.processes() <= self.instance.network.nodes.keys():
            raise self.refusal("")
        return step

    def pass_idle_step(self) -> None:
        if self._next is not None:
            super().pass_idle_step()

    def refusal(self, why: str) -> Exception:
        return Broken(Finding("trace-ended", "the recorded turns end here"))


class Replay(Observer):
    """Runs a trace's scenario again, and compares each move with the recorded one."""

    def __init__(self, path: PathLike, protocol: ProtocolSource | None = None) -> None:
        try:
            self._trace = trace = TraceReader(path)
            if not isinstance(trace.scenario.get("graph"), dict):
                raise InputError("the trace is damaged: it holds no graph")
            scenario = scenario_from_data(trace.scenario, Path())
            graph = load_graph(scenario.graph)
            graph = nx.relabel_nodes(graph, trace.nodes(graph))
            scenario = attrs.evolve(scenario, graph=graph, protocol=protocol or scenario.protocol)
            correction = self._as_recorded

            def script(instance: Instance) -> Script:
                return _TracedSteps(instance, scenario.seed, trace.steps(), correction)

            traced = Traced(trace.revision, correction, script, trace.landings)
            self.run = Run(scenario, traced=traced)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        self._own_dice: dict[int, Choices] = {}
        self._upcoming = enumerate(trace.moves())
        if trace.ending is None:
            self.run.notices.append(
                f"the trace is truncated: it ends after {counted(trace.length, 'move')}"
            )
        self._moves = trace.moves()
        self._next = next(self._moves, None)
        self._matched = 0

    def _as_recorded(
        self, script: Script, view: View[Any], options: Options, rolled: Pick, moves: int
    ) -> Pick:
        """Pick the move that has the recorded mark, wherever it now stands among the options."""
        if self._trace.landings is not None:
            # Where Trio decided, each process rolled its own dice.
            if view.id not in self._own_dice:
                self._own_dice[view.id] = Choices(self.run.scenario.seed, (), owner=view.id)
            rolled = self._own_dice[view.id].pick(options)
        recorded = next((move for number, move in self._upcoming if number == moves), None)
        every = ((i, j) for i, option in enumerate(options) for j in range(len(option)))
        for pick in chain([rolled], every):
            text = text_of_move(self.run.current, view, options[pick[0]][pick[1]][0])
            if text and (view.id, mark(text)) == recorded:
                return pick
        return rolled

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        if self._next != (view.id, mark(text)):
            instance = self.run.current
            change = instance.describe_change(view.id, old, new)
            now = f"{instance.network.titled(view.id)} moves: {change}"
            raise Broken(self._divergence(now, view.id))
        self._matched += 1
        self._next = next(self._moves, None)

    def _divergence(self, now: str, mover: int | None = None) -> Finding:
        """Return the finding for a replay that leaves the trace. `now` says what it did instead."""
        if self._next is None and self._trace.ending is None:
            replayed = counted(self._matched, "move")
            return Finding("trace-ended", f"the trace is truncated; its {replayed} replayed alike")
        network = self.run.instance.network
        recorded = self._next[0] if self._next and self._next[0] in network.nodes else None
        if recorded is None:
            then = "nobody moves"
        else:
            then = f"{network.titled(recorded)} moves{' otherwise' if recorded == mover else ''}"
        message = (
            f"move {self._matched + 1:,} is the first that differs, so the protocol has changed: "
            f"in the trace {then}; now {now}"
        )
        return Finding("diverged", message, tuple({v: None for v in (recorded, mover) if v}))

    async def perform(self, observers: Sequence[Observer] = ()) -> Result:
        result = await self.run.perform([*observers, self])
        kind = result.problem.kind if result.problem else None
        if kind == "diverged":
            return result
        if self._next is not None or kind == "trace-ended":
            divergence = self._divergence("it does not" if self._next else "the run goes on")
            if result.verdict == "violated":
                return _with_notice(result, divergence.message)
            problem = Problem.of(divergence, self.run.instance)
            return attrs.evolve(result, verdict=divergence.verdict, problem=problem)
        ending = self._trace.ending
        if ending and ending.get("digest") != result.digest:
            problem = Problem("diverged", "the digest differs from the trace's", (), ())
            return attrs.evolve(result, verdict="undecided", problem=problem)
        if ending and ending.get("verdict") != result.verdict:
            was = ending.get("verdict")
            return _with_notice(result, f"the moves are the same, but the verdict was {was}")
        return result

    def confirms(self, result: Result) -> bool:
        """Say whether a result has the verdict and the digest that the trace recorded."""
        ending = self._trace.ending or {}
        return (ending.get("verdict"), ending.get("digest")) == (result.verdict, result.digest)


def _with_notice(result: Result, notice: str) -> Result:
    return attrs.evolve(result, notices=(*result.notices, notice))

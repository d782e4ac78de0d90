"""Asking why, of a run that was followed by a `History`, or that is repeated with one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple

import trio

from cholla.runtime.errors import InputError, unknown
from cholla.runtime.model.claims import Closed, Invariant
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.monitor.settling import GOING
from cholla.scenarios.result import Problem, Result
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.why.chain import Chain
from cholla.scenarios.why.history import History
from cholla.scenarios.why.tracing import Effect, Tracer, paths_in, restored

_MOST_OFFENDERS = 4
_MISTAKES_IN_A_VIEW = ("rule-raised", "outside-domain", "ghost")


class Question(NamedTuple):
    """A process, and one of its registers; or none, for whichever changed last."""

    process: int
    names: tuple[str, ...]

    @classmethod
    def of(cls, instance: Instance, vertex: object, register: str | None) -> Question:
        names: tuple[str, ...] = ()
        if register is not None:
            paths = paths_in(instance.record)
            names = tuple(path for path in paths if f"{path}.".startswith(f"{register}."))
            if not names:
                raise unknown("register", register, paths)
        return cls(instance.network.identify(vertex), names)

    @classmethod
    def parsed(cls, instance: Instance, text: str) -> Question:
        """Read `VERTEX[.REGISTER]`. A vertex's name may have dots too."""
        known = set(map(str, instance.network.nodes.values()))
        parts = text.split(".")
        splits = [(".".join(parts[:k]), ".".join(parts[k:])) for k in range(len(parts), 0, -1)]
        named = (split for split in splits if split[0] in known)
        misspelt = (s for s in splits if s[1].partition(".")[0] in instance.record.fields)
        vertex, register = next(named, None) or next(misspelt, splits[0])
        return cls.of(instance, vertex, register or None)


def answer(history: History, question: Question) -> Chain:
    if question.process not in (network := history.run.current.network).neighbours:
        what = "has left" if question.process in history.writes else "has not joined"
        name = network.name(question.process)
        raise InputError(f"vertex {name} {what}, so it has no registers to explain")
    tracer = Tracer(history)
    return _chain(tracer, [tracer.latest(*question)], history)


def _chain(tracer: Tracer, effects: list[Effect], history: History) -> Chain:
    return Chain.of(([each.write for each in tracer.chain(effect)] for effect in effects), history)


def repeated(
    scenario: Scenario,
    digest: str,
    only_claim: str | None = None,
    has_arrived: Callable[[Run], bool] = lambda run: False,
) -> History:
    """Run a scenario with a history, to its end or until it `has_arrived`."""
    history = History(run := Run(scenario, only_claim=only_claim))

    async def perform() -> None:
        async with run.open([history]) as parts:
            while parts.settling.state in GOING and not has_arrived(run):
                await parts.engine.advance(may_end=True)

    if trio.lowlevel.in_trio_run():
        with ThreadPoolExecutor(1) as thread:
            thread.submit(trio.run, perform).result()
    else:
        trio.run(perform)
    if run.parts.system.monitor.measures.digest() != digest:
        raise InputError(
            "the run went otherwise when it was repeated to find the causes; "
            "the protocol has been edited, or depends on more than its view"
        )
    return history


def history_of(result: Result) -> History:
    scenario = result.again() if result.again else result.scenario
    return repeated(scenario, result.digest, result.problem.claim if result.problem else None)


def of_the_offenders(history: History, problem: Problem) -> Chain:
    """Return the causes of what is wrong at the vertices that a problem names."""
    instance, config = history.run.current, history.run.parts.system.monitor.config
    tracer, network = Tracer(history), instance.network
    offenders = [v for v in map(network.identify, problem.vertices) if v in config]
    most = _MOST_OFFENDERS if offenders else 1
    if problem.kind in _MISTAKES_IN_A_VIEW:
        offenders, most = [u for v in offenders for u in (v, *network.neighbours[v])], 1
    latest = sorted(map(tracer.latest, offenders or config), key=lambda each: -each.write.order)
    is_right = _condition_of(instance, problem)
    effects = [next(_decisive(tracer, each, config, is_right), each) for each in latest[:most]]
    return _chain(tracer, effects, history)


def _condition_of(instance: Instance, problem: Problem) -> Callable[[Any], object] | None:
    """Return the condition on a configuration that has failed, if the problem is of that kind."""
    if problem.kind in ("wrong-output", "closure"):
        return lambda config: instance.judge(config) is None
    for claim in instance.properties.claims:
        if claim.name == problem.claim and isinstance(claim, Closed | Invariant):
            return lambda config, claim=claim: instance.ask(claim, FrozenMap(config))  # type: ignore[misc]
    return None


def _decisive(
    tracer: Tracer, latest: Effect, config: Configuration, is_right: Callable[[Any], object] | None
) -> Iterator[Effect]:
    """Yield a process's changes of single registers without which all would be right."""
    process = latest.write.process
    names = paths_in(latest.write.instance.record) if is_right else []
    for effect in sorted(
        (tracer.latest(process, [n]) for n in names), key=lambda e: -e.write.order
    ):
        if is_right and (old := effect.write.old) is not None:
            undone = restored(config[process], old, effect.names[0])
            # The user's code need not cope with a configuration that never was.
            with suppress(InputError):
                if is_right({**config, process: undone}):
                    yield effect

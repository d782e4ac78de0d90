"""Sharing the batches of views among the cores, where there are enough of them.

A worker binds the instance again, and answers in digits, so none of the user's objects comes back.
It never reports a mistake. It only gives up, and this process then goes on alone and meets the
mistake itself. So the result is the same for any number of workers.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from functools import partial
from hashlib import blake2b
from typing import Any
from uuid import uuid4

import attrs

from cholla.checking.engine import Crew, Report
from cholla.checking.evaluating import Evaluator
from cholla.checking.rules import FaultyRule, Rules
from cholla.checking.views import Batch, Views
from cholla.runtime.collector import rare_collections
from cholla.runtime.model.protocol import Protocol
from cholla.scenarios.binding import bind
from cholla.workers import pool
from cholla.workers.shipping import without_protocol

Task = Callable[[Evaluator, Batch], Any]

SECONDS_WORTH_SHARING = 2.5
"""Workers take about a second to start, so they are called only if this much is left to do."""
_SECONDS_TO_TELL = 0.05

_latest: dict[str, Evaluator | None] = {}
"""In a worker: the evaluator for the latest table, under that table's token."""


def _numbering(views: Views) -> bytes:
    """Return a digest of the order of the values. Another Python process might have another."""
    return blake2b(repr(views.values).encode(errors="replace")).digest()


def _in_a_worker(
    task: Task, crew: Crew, token: str, numbering: bytes, protocol: Protocol[Any], batch: Batch
) -> Any:
    """Return a batch's result, or None to give up."""
    if token not in _latest:
        instance = bind(attrs.evolve(crew.scenario, protocol=protocol))
        views = Views(crew.with_relays(instance) if crew.with_relays else instance)
        _latest.clear()
        is_alike = _numbering(views) == numbering
        _latest[token] = Evaluator(views, Rules(views.instance)) if is_alike else None
    if not (evaluator := _latest[token]):
        return None
    try:
        with rare_collections(), evaluator.rules.audited():
            return task(evaluator, batch)
    except FaultyRule:
        return None


def each_result(
    task: Task, evaluator: Evaluator, crew: Crew | None, report: Report, doing: str
) -> Generator[tuple[Batch, Any], None, None]:
    """Yield every batch with its result, in order. Raises what the task raises."""
    views, began = evaluator.views, time.monotonic()
    batches, total, done = [*views.batches()], int(views.first_view[-1]), 0

    def tell() -> None:
        report(f"{doing}: {done:,} of {total:,} views")

    def is_worth_sharing() -> bool:
        spent = time.monotonic() - began
        return spent > _SECONDS_TO_TELL and spent * (total - done) > SECONDS_WORTH_SHARING * done

    def here(protocol: Protocol[Any] | None, batch: Batch) -> Any:
        with rare_collections():
            return task(evaluator, batch)

    def shared(crew: Crew, rest: list[Batch]) -> Generator[Any, None, None]:
        bare = attrs.evolve(crew, scenario=without_protocol(crew.scenario))
        work = partial(_in_a_worker, task, bare, uuid4().hex, _numbering(views))
        return pool.in_order(work, crew.scenario, iter(rest), crew.jobs, lambda _: tell(), here)

    with ExitStack() as stack:
        theirs = None
        for index, batch in enumerate(batches):
            tell()
            if crew and is_worth_sharing():
                theirs, crew = stack.enter_context(closing(shared(crew, batches[index:]))), None
            if theirs is None or (result := next(theirs)) is None:
                stack.close()
                theirs, result = None, here(None, batch)
            done += len(batch.numbers)
            yield batch, result

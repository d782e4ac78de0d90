"""Finding what caused a move. A rule is pure, so it can be asked what it would have done instead.

A write is a cause of a move only if the move would have differed without it. The candidates are
what the mover has come to see since its previous move: its neighbours' writes, faults, and that
move itself. A move can have several causes. A chain takes the latest, which set the move off,
unless only an earlier one leads back to a fault.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from heapq import nlargest
from itertools import pairwise
from operator import attrgetter
from typing import Any, NamedTuple

import attrs

from cholla.runtime.errors import InputError
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.records import Record
from cholla.runtime.model.verdict import ignoring_mistakes
from cholla.runtime.model.view import View
from cholla.scenarios.why.history import UNHEARD, History, Write

_MOST_UNDONE = 64
_MOST_REMEMBERED = 4_096
_MOST_DETOURS = 2_000
"""So many further moves are looked at, in search of a fault, once a chain has led to the start."""


class Effect(NamedTuple):
    """A write, and those of its registers that matter."""

    write: Write
    names: tuple[str, ...]


def paths_in(record: Record) -> list[str]:
    """Return the names of the registers. A record inside stands for its fields, as in "a.b"."""
    paths = []
    for name, field in record.fields.items():
        inner = paths_in(field.domain) if isinstance(field.domain, Record) else []
        paths += [f"{name}.{path}" for path in inner] or [name]
    return paths


_getter = cache(attrgetter)


def _differing(old: Any, new: Any, paths: Sequence[str]) -> tuple[str, ...]:
    if old is None or new is None:
        return tuple(paths)
    return tuple([p for p in paths if _getter(p)(old) != _getter(p)(new)])


def restored(new: Any, old: Any, path: str) -> Any:
    """Return the registers `new`, with the value that `old` has at a path."""
    name, _, rest = path.partition(".")
    value = restored(getattr(new, name), getattr(old, name), rest) if rest else getattr(old, name)
    return attrs.evolve(new, **{name: value})


_Offer = tuple[Any, list[Any]]
"""A process's registers in some view, and those to which it could move there."""


def _lacks(offer: _Offer, effect: Effect) -> bool:
    """Say whether no move that is on offer has this effect."""
    (stored, outcomes), (write, names) = offer, effect
    if not _differing(stored, write.new, names):
        return True
    with suppress(AttributeError):  # The rule may have returned anything.
        return all(_differing(outcome, write.new, names) for outcome in outcomes)
    return True


class Tracer:
    """Remembers what it has found, so that the chains of many effects cost little more than one.

    Attributes:
        evaluations: How often it has asked the rule.
    """

    def __init__(self, history: History) -> None:
        self._history, self._writes = history, history.writes
        self._all = paths_in(history.run.instance.record)
        self.evaluations = 0
        self._chosen: dict[Effect, Effect | None] = {}
        self._leads_to_a_fault: dict[Effect, bool] = {}
        # Each of a move's effects would ask the same questions.
        self._outcomes = lru_cache(_MOST_REMEMBERED)(self._outcomes_without)
        self._news = lru_cache(_MOST_REMEMBERED)(self._news_in_order)
        self.changed = lru_cache(_MOST_REMEMBERED)(self._changed)

    def _changed(self, write: Write) -> tuple[str, ...]:
        return _differing(write.old, write.new, self._all)

    def latest(self, process: int, names: Sequence[str] = (), before: int | None = None) -> Effect:
        """Return the latest write that changed one of these registers; by default, any."""
        writes = self._writes[process]
        for place in reversed(range(len(writes) if before is None else before)):
            write = writes[place]
            if changed := _differing(write.old, write.new, names or self._all):
                return Effect(write, changed)
        raise AssertionError("a process's first write changes every register")

    def chain(self, effect: Effect) -> list[Effect]:
        """Return the causes of an effect, from the first to the effect itself."""
        self.look_for_a_fault(effect)
        links = [effect]
        while cause := self.cause_of(links[-1]):
            links.append(cause)
        return links[::-1]

    def cause_of(self, effect: Effect) -> Effect | None:
        """Return the cause by which a fault has been found; or else the latest."""
        if effect not in self._chosen:
            self._chosen[effect] = next(self._causes(effect), None)
        return self._chosen[effect]

    def look_for_a_fault(self, effect: Effect) -> None:
        """Search the causes of an effect, the latest first, and choose a way to a fault."""
        if (first_fault := self._history.first_fault) is None:
            return
        leads, path, detours = self._leads_to_a_fault, [(effect, self._causes(effect))], 0
        while path and not (leads.get(last := path[-1][0]) or last.write.fault):
            is_open = last not in leads and last.write.order >= first_fault
            if is_open and (cause := next(path[-1][1], None)):
                self._chosen.setdefault(last, cause)
                path.append((cause, self._causes(cause)))
                detours += detours > 0 or cause != self._chosen[last]
                if detours > _MOST_DETOURS:
                    return
            else:
                leads[path.pop()[0]] = False
        for (later, _), (earlier, _) in pairwise(path):
            leads[later], self._chosen[later] = True, earlier

    def _causes(self, effect: Effect) -> Iterator[Effect]:
        """Yield the causes of a move, the latest first. A fault and a start have none."""
        move, view = effect.write, effect.write.view
        if not (move.move and view):
            return
        explained = set[int]()
        for write in self._news(move):
            if (whose := write.sender or write.process) in explained and whose != move.process:
                continue
            if _lacks(self._outcomes(move, write, None), effect):
                explained.add(whose)
                yield Effect(write, self._that_matter(effect, write))
        if not explained:
            yield self._earliest_that_suffices(effect, view, self._news(move))

    def _earliest_that_suffices(self, effect: Effect, view: View[Any], news: list[Write]) -> Effect:
        """Return the cause of a move for which no single one of the `news` was needed.

        Several may each have been enough, or the move was on offer before any came. So ever older
        writes are undone, all together, until the move differs. A start is undone by defaults.
        """
        move, scopes = effect.write, effect.write.instance.scopes
        known = self._writes[move.process][max(move.place - _MOST_UNDONE, 0) : move.place]
        for (other, copy), heard in zip(view.neighbours.items(), move.heard, strict=True):
            if (place := self._place_of(other, copy, heard)) is not None:
                known += self._writes[other][max(place - _MOST_UNDONE, 0) : place + 1]
        known += [write for write in news if write.sender]
        for write in nlargest(_MOST_UNDONE + len(news), known, key=attrgetter("order")):
            if (write.sender or write.process) in (move.process, *view.neighbours):
                clean = move.instance.record.default
                old = clean(scopes[write.process]) if write.old is None else write.old
                instance, view = self._without(move, view, write, old)
                if _lacks(self._on_offer(instance, view), effect):
                    return Effect(write, _differing(old, write.new, self._all))
        return Effect(self._writes[move.process][0], effect.names)

    def _news_in_order(self, move: Write) -> list[Write]:
        assert move.view
        # An update is news only if it arrived after the previous move, whenever it was sent.
        return sorted(
            self._come_to_see(move, move.view),
            key=lambda write: (bool(write.move) and write.process == move.process, -write.order),
        )

    def _come_to_see(self, move: Write, view: View[Any]) -> Iterator[Write]:
        """Yield the writes that a mover has come to see since it moved before, that move too."""
        own, had_heard = self._writes[move.process], dict[int, int]()
        for earlier in reversed(range(move.place)):
            if (write := own[earlier]).old is not None:
                yield write
            if write.move and write.view:
                had_heard = dict(zip(write.view.neighbours, write.heard, strict=True))
                break
        for (other, copy), heard in zip(view.neighbours.items(), move.heard, strict=True):
            theirs, place = self._writes[other], self._place_of(other, copy, heard)
            since = had_heard.get(other, 0)
            if place is None:
                yield from () if heard == since == UNHEARD else [self._garbling(move, other, copy)]
                continue
            for write in theirs[(place if since < 0 else since + 1) : place + 1]:
                if write.old is not None and write.old is not write.new:
                    yield write

    def _place_of(self, sender: int, copy: Any, about: int) -> int | None:
        """Return the place of the write that a copy comes from; None if a fault has made it up."""
        if about < 0:
            return None
        # Not every write is sent, and not every update was written, so `about` can be a little off.
        writes, instance = self._writes[sender], self._history.run.instance
        sent = instance.timers.stopped if instance.timers else lambda registers: registers
        for place in (about, about - 1, about + 1, about - 2, about + 2):
            is_there = 0 <= place < len(writes)
            if is_there and not _differing(
                sent(writes[place].new), sent(copy), instance.record.real
            ):
                return place
        return None

    def _garbling(self, move: Write, sender: int, copy: Any) -> Write:
        """Return a copy that its sender never sent, as a write by a fault or by the start."""
        truth = next(w.new for w in reversed(self._writes[sender]) if w.order < move.order)
        if copy is None:
            fault = self._history.latest_to_silence(move.move or 0, {sender, move.process})
        else:
            fault = self._history.latest_on_links(move.move or 0)
        garbling = Write(
            move.order - 1, move.process, 0, truth, copy, None if fault else 0, move.instance
        )
        return attrs.evolve(garbling, fault=fault, sender=sender)

    def _without(
        self, move: Write, view: View[Any], write: Write, instead: Any
    ) -> tuple[Instance, View[Any]]:
        """Return a mover's view as it would be if a write had left `instead`."""
        whose = write.sender or write.process
        if whose != move.process:
            return move.instance, view.with_registers(
                view.stored, {**view.neighbours, whose: instead}
            )
        if write.move or not write.view:
            return move.instance, view.with_registers(instead, dict(view.neighbours))
        others = {v: view.neighbours.get(v, copy) for v, copy in write.view.neighbours.items()}
        return write.instance, write.view.with_registers(instead, others)

    def _on_offer(self, instance: Instance, view: View[Any]) -> _Offer:
        self.evaluations += 1
        with ignoring_mistakes(), suppress(InputError, AttributeError):
            options = Instance.options(instance, view)
            return view.stored, [each for option in options for each, _, _ in option]
        return view.stored, []

    def _outcomes_without(self, move: Write, write: Write, name: str | None) -> _Offer:
        """Return what was on offer but for a write, or but for its change of one register."""
        assert move.view
        instead = write.old if name is None else restored(write.new, write.old, name)
        return self._on_offer(*self._without(move, move.view, write, instead))

    def _that_matter(self, effect: Effect, write: Write) -> tuple[str, ...]:
        """Return the registers of a cause without whose change alone the move would differ."""
        if len(changed := self.changed(write)) < 2 or write.new is None:
            return changed
        needed = (x for x in changed if _lacks(self._outcomes(effect.write, write, x), effect))
        return tuple(needed) or changed

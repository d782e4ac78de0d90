"""Finding livelocks: a state that recurs, with whole rounds and no random draw in between.

A state is the configuration, together with any stale copies and updates in flight. A stretch of
whole rounds is weakly fair, and if no rule made a draw in it, the daemon decided all of it. So the
daemon could repeat that stretch for ever, and one recurrence proves that the run need never get
further.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from hashlib import blake2b
from itertools import compress
from operator import is_not
from typing import Any, TypeVar

import attrs

from cholla.runtime.errors import counted
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Option
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken, Finding

T = TypeVar("T")

_MOST_MOVES_KEPT = 100_000
_MOST_MOVES_SHOWN = 30

Move = tuple[int, Any, Any]
"""A process, and its registers before and after."""


def one_lap(cycle: list[T]) -> list[T]:
    """Return the shortest prefix of which the list is a repetition.

    A cycle may go round several times before a round ends at the same point of it.
    """
    total = len(cycle)
    laps = (n for n in range(1, total + 1) if not total % n and cycle[n:] == cycle[: total - n])
    return cycle[: next(laps)]


@attrs.define
class Cycle:
    """A summary of a cycle, for reports: its first few moves, its length, and who moves in it."""

    opening: list[Move] = attrs.Factory(list)
    length: int = 0
    movers: set[int] = attrs.Factory(set)

    @classmethod
    def of(cls, moves: list[Move]) -> Cycle:
        lap = one_lap(moves)
        return cls(lap[:_MOST_MOVES_SHOWN], len(lap), {process for process, _, _ in lap})

    def extend(self, move: Move) -> None:
        self.length += 1
        self.movers.add(move[0])
        if self.length <= _MOST_MOVES_SHOWN:
            self.opening.append(move)

    def details(self, instance: Instance) -> tuple[str, ...]:
        lines = [
            f"{instance.network.titled(v)}: {instance.describe_change(v, old, new) or 'no change'}"
            for v, old, new in self.opening
        ]
        if rest := self.length - len(self.opening):
            lines.append(f"and {counted(rest, 'more move')}")
        return tuple(lines)

    def proves(self, instance: Instance, kind: str, message: str, blamed: set[int]) -> Broken:
        """Return the failure for which this cycle is the evidence."""
        vertices, details = tuple(sorted(blamed)), self.details(instance)
        return Broken(Finding(kind, message, vertices, details, cycle=self.length))

    def livelock(
        self, instance: Instance, config: Configuration, unfair: bool, was_legitimate: bool
    ) -> Broken:
        convergence = instance.properties.convergence
        goal = "staying legitimate" if was_legitimate else convergence.wording
        message = (
            f"{convergence.kind}: a {'' if unfair else 'fair '}cycle of "
            f"{counted(self.length, 'move')} returns to the same configuration, "
            f"so the run can go on for ever without {goal}"
        )
        if unfair and (idle := {*instance.enabled(config)} - self.movers):
            message += f", if the daemon keeps passing over {instance.network.listing(idle)}"
        return self.proves(instance, convergence.kind, message, self.movers)


class CycleWatch:
    """Looks for a state that recurs at the end of a round.

    Comparing whole states is costly, so at first the watch compares only the registers with one
    older configuration. Once those recur, it hashes the whole state after each round. It keeps the
    states of the latest rounds, to find a short cycle at once. It also keeps one older state,
    renewed at doubling intervals, to find a cycle of any length in bounded memory.

    Attributes:
        suspicious: Whether it compares whole states, and so must be told of each move.
    """

    def __init__(
        self,
        instance: Instance,
        config: Configuration,
        suspicious: bool,
        usual: Configuration | None = None,
    ) -> None:
        """If most registers keep their `usual` values, a state is known by the others alone."""
        self._instance = instance
        self._config, self._usual = config, usual
        self._differing = 0
        self.suspicious = suspicious
        self.forget()

    def forget(self) -> None:
        """Discard the states seen so far, because a recurrence of one would now prove nothing."""
        self._states: dict[bytes, int] = {}
        self._moves: list[Move] = []
        self._older: Any = None
        self._since_older = Cycle()
        self._rounds_left, self._gap = 0, 1

    def moved(self, process: int, old: Any, new: Any, option: Option) -> None:
        if not self._states:
            return
        if len(option) > 1:
            self.forget()
            return
        self._moves.append(move := (process, old, new))
        self._since_older.extend(move)

    def round_done(self, in_transit: Callable[[], Any]) -> Cycle | None:
        """Note the state at the end of a round. Return the cycle if it has been seen before."""
        self._rounds_left -= 1
        if not self.suspicious:
            if not self._registers_recur():
                self._renew(self._config.copy)
                return None
            self.suspicious, self._rounds_left = True, 0
        if (messages := in_transit()) is None:
            return None
        if len(self._moves) > _MOST_MOVES_KEPT + 16 * len(self._config):
            self._states, self._moves = {}, []
        flat, config = self._instance.record.flat, self._config
        if self._usual:
            text = ascii(([(v, flat(config[v])) for v in self._unlike(self._usual)], messages))
        else:
            text = ascii(([flat(registers) for registers in config.values()], messages))
        state = blake2b(text.encode(), digest_size=16).digest()
        first_move = self._states.setdefault(state, len(self._moves))
        if first_move < len(self._moves):
            return Cycle.of(self._moves[first_move:])
        if state == self._older and self._since_older.length:
            return self._since_older
        self._renew(lambda: state)
        return None

    def _renew(self, present: Callable[[], Any]) -> None:
        """Replace the older state by the present one, at doubling intervals (Brent's method)."""
        if self._rounds_left <= 0:
            self._older, self._since_older = present(), Cycle()
            self._rounds_left, self._gap = self._gap, 2 * self._gap

    def _registers_recur(self) -> bool:
        """Compare with the older configuration, first at the process that differed last time."""
        config, older = self._config, self._older
        if not older or older.get(self._differing) != config.get(self._differing):
            return False
        self._differing = next(self._unlike(older), 0)
        return not self._differing

    def _unlike(self, other: Configuration) -> Iterator[int]:
        """Yield the processes that hold other registers there. Most hold the very same object."""
        config = self._config
        rewritten = compress(config, map(is_not, config.values(), map(other.get, config)))
        return (v for v in rewritten if config[v] != other.get(v))

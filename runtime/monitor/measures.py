"""What is measured on each move: the digest, the memory in use, and what changed when.

Each move is compared with the registers before it, once. That one comparison checks the domains,
counts the change in bits, notes which of the protocol's layers changed, and yields a canonical text
of the move. The run's digest is the hash of those texts in order, and traces are built on the same
texts, so their form must not change.
"""

from __future__ import annotations

from hashlib import blake2b
from operator import attrgetter
from typing import Any

import attrs

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.view import View


@attrs.frozen
class Bits:
    """The bits that a process's registers take: the mean over processes, and the largest.

    Each is given at its peak and at the end of the run. The two peaks need not coincide in time.
    """

    peak_mean: float
    peak_largest: int
    final_mean: float
    final_largest: int


def text_of_move(instance: Instance, view: View[Any], new: Any) -> bytes | None:
    """Return the text that `Measures.moved` would give a move, or None if it is illegal."""
    tokens, extents = [view.id], instance.extents[view.id]
    growth = instance.differ.compare(view.stored, new, extents, view.neighbours, tokens, {}, 0)
    return None if growth is None else ascii(tokens).encode()


def bits_in(instance: Instance, config: Configuration) -> dict[int, int]:
    return {v: instance.differ.bits(config[v], instance.extents[v]) for v in config}


class Measures:
    """Accumulates the measurements of one run.

    Attributes:
        layers: For each layer of the registers, the round in which it last changed.
        output_round: The round in which some process's output last changed.
    """

    def __init__(self, instance: Instance, bits: dict[int, int]) -> None:
        """Begin with the `bits` of each process at the start."""
        self.instance = instance
        self._hash = blake2b(digest_size=8)
        self._output = attrgetter(instance.output.name)
        self._bits = bits
        self._total = self._peak_total = sum(self._bits.values())
        self._peak_largest = max(self._bits.values())
        self.layers = dict.fromkeys(instance.record.layers(), 0)
        self.output_round, self._most_processes = 0, len(bits)

    def moved(self, view: View[Any], new: Any, round: int) -> bytes:
        """Account for a move, and return its canonical text. Raises `Broken` if it is illegal."""
        process, old, instance = view.id, view.stored, self.instance
        tokens = [process]
        growth = instance.differ.compare(
            old, new, instance.extents[process], view.neighbours, tokens, self.layers, round
        )
        if growth is None:
            raise instance.mistakes.outside_domain(view, new)
        if growth:
            self._grow(process, growth)
        if round != self.output_round and self._output(old) != self._output(new):
            self.output_round = round
        text = ascii(tokens).encode()
        self._hash.update(text)
        return text

    def damaged(self, process: int, old: Any, new: Any, round: int) -> None:
        if old is None or self._output(old) != self._output(new):
            self.output_round = round
        bits = self.instance.differ.bits(new, self.instance.extents[process])
        self._grow(process, bits - self._bits.setdefault(process, 0))
        self._most_processes = max(self._most_processes, len(self._bits))

    def left(self, process: int) -> None:
        self._total -= self._bits.pop(process)

    def _grow(self, process: int, growth: int) -> None:
        self._total += growth
        self._bits[process] += growth
        if growth > 0:
            self._peak_total = max(self._peak_total, self._total)
            self._peak_largest = max(self._peak_largest, self._bits[process])

    def digest(self) -> str:
        return self._hash.hexdigest()

    def bits(self) -> Bits:
        n = len(self._bits) or 1
        return Bits(
            round(self._peak_total / self._most_processes, 1),
            self._peak_largest,
            round(self._total / n, 1),
            max(self._bits.values(), default=0),
        )

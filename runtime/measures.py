"""What is measured on each move: its digest, its layers, its memory and the output."""

from __future__ import annotations

import re
from hashlib import blake2b
from typing import Any

import attrs

from runtime.domains import Change
from runtime.instance import Instance
from runtime.model import Configuration, View


@attrs.frozen
class Bits:
    """Memory for each process. The two peaks are taken over the run, and need not coincide."""

    peak_mean: float
    peak_largest: int
    final_mean: float
    final_largest: int


def _layer_order(layer: str) -> float:
    number = re.match(r"[0-9]+", layer)
    return int(number[0]) if number else float("inf")


class Measures:
    def __init__(self, instance: Instance, start: Configuration) -> None:
        self._instance = instance
        self._hash = blake2b(digest_size=8)
        record = instance.record
        self._bits = {v: record.bits(start[v], scope) for v, scope in instance.scopes.items()}
        self._total = self._peak_total = sum(self._bits.values())
        self._peak_largest = max(self._bits.values())
        self.layers = dict.fromkeys(sorted(record.layers(), key=_layer_order), 0)
        self.output_round = 0

    def moved(self, view: View[Any], old: Any, new: Any, round: int) -> bytes:
        """Account for a move, and return its canonical text. Raises `Broken` if it is illegal."""
        instance, process = self._instance, view.id
        change = Change([process])
        instance.record.compare(old, new, instance.scopes[process], change, None)
        if not change.legal:
            raise instance.outside_domain(view, new)
        for layer in change.layers:
            if layer:
                self.layers[layer] = round
        self._note_output(old, new, round)
        self._resize(process, self._bits[process] + change.bits)
        text = ascii(change.tokens).encode()
        self._hash.update(text)
        return text

    def damaged(self, process: int, old: Any, new: Any, round: int) -> None:
        self._note_output(old, new, round)
        self._resize(process, self._instance.record.bits(new, self._instance.scopes[process]))

    def _note_output(self, old: Any, new: Any, round: int) -> None:
        name = self._instance.output.name
        if getattr(old, name) != getattr(new, name):
            self.output_round = round

    def _resize(self, process: int, bits: int) -> None:
        self._total += bits - self._bits[process]
        self._bits[process] = bits
        self._peak_total = max(self._peak_total, self._total)
        self._peak_largest = max(self._peak_largest, bits)

    def digest(self) -> str:
        return self._hash.hexdigest()

    def bits(self) -> Bits:
        n = len(self._bits)
        return Bits(
            round(self._peak_total / n, 1),
            self._peak_largest,
            round(self._total / n, 1),
            max(self._bits.values()),
        )

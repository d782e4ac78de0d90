"""Drawing from Hypothesis through the code that otherwise rolls seeded dice."""

from __future__ import annotations

from typing import Any

from hypothesis import strategies as st

from cholla.runtime.model.dice import Dice
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.starts import nudged, settle, start_configuration, style_of

SEEDS = st.integers(0, 2**32 - 1)

_DIRECT_MAGNITUDE = 8
"""Registers with more values than ten to this are drawn by seed: Hypothesis allows few draws."""


class DrawnDice(Dice):
    """Dice whose every roll is a Hypothesis draw. Numbers shrink to 0, and chances to false."""

    def __init__(self, draw: st.DrawFn) -> None:
        self._draw = draw

    def below(self, bound: int) -> int:
        return self._draw(st.integers(0, bound - 1)) if bound > 1 else 0

    def chance(self, probability: float) -> bool:
        return self.below(20) >= 20 * (1 - probability)


def draw_configuration(draw: st.DrawFn, instance: Instance, kind: str) -> Configuration:
    """Draw a start of the given kind from Hypothesis.

    Registers with small domains are drawn value by value, which shrinks best. Larger ones are made
    from a drawn seed for each process, and those of a large graph from a single seed.
    """
    record, drawn = instance.record, DrawnDice(draw)
    direct = all(record.magnitude(scope) <= _DIRECT_MAGNITUDE for scope in instance.scopes.values())
    if kind in ("clean", "legitimate"):
        return start_configuration(instance, kind, drawn)
    if kind == "nearly-legitimate":
        dice = drawn if direct else Dice(draw(SEEDS), "nudge")
        return nudged(instance, settle(instance)[0], dice)
    style = style_of(kind)

    def registers(process: int) -> Any:
        scope = instance.scopes[process]
        if direct:
            return record.draw(drawn, scope, style)
        seed = draw(SEEDS)
        return (
            record.draw(Dice(seed, str(process)), scope, style) if seed else record.default(scope)
        )

    # On a large graph even a draw for each process is too many.
    if instance.network.n > 100:
        return start_configuration(instance, kind, Dice(draw(SEEDS), "start"))
    return {process: registers(process) for process in instance.network.ids}

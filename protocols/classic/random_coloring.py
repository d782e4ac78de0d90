"""A colouring for processes without identifiers.

After Gradinariu and Tixeuil ("Self-stabilizing vertex coloring of arbitrary graphs", 2000). A
process wants the highest colour that no neighbour has, and a coin keeps two from taking it in step
for ever.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs

import cholla


@attrs.frozen
class Color:
    color: int = cholla.register(cholla.Integer(0, lambda p: p.degree))


class RandomColoring(cholla.Protocol[Color]):
    """A proper colouring that ignores identifiers: coins break the symmetry."""

    registers = Color

    def leaders(self, network: cholla.Network) -> Sequence[int]:
        return ()

    def rule(self, view: cholla.View[Color]) -> Color:
        taken = {other.color for other in view.neighbours.values()}
        wanted = max(color for color in range(view.degree + 1) if color not in taken)
        return cholla.chance(
            cholla.action("wait", view.own),
            cholla.action("recolor", attrs.evolve(view.own, color=wanted)),
        )

    def differs_from_neighbours(self, view: cholla.View[Color]) -> bool:
        return all(other.color != view.own.color for other in view.neighbours.values())

    legitimate = cholla.everywhere(differs_from_neighbours)

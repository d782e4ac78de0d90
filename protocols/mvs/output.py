"""Layers 4 and 15, which every algorithm here computes alike."""

from __future__ import annotations

from collections.abc import Mapping

from cholla.protocols.mvs.cycle import Cycle
from cholla.protocols.mvs.values import Key


def is_articulation_point(degree: int, on_a_cycle: bool) -> bool:
    """Layer 4: isAP."""
    return degree >= 3 or (degree == 2 and not on_a_cycle)


def in_mvs(degree: int, forfeited: bool, cycles: Mapping[Key, Cycle]) -> bool:
    """Layer 15: inMVS. A lone process counts as a leaf."""
    return (degree <= 1 and not forfeited) or any(cycle.selected for cycle in cycles.values())

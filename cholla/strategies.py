"""Hypothesis strategies, for writing stabilization properties as ordinary tests."""

from cholla.machine import StabilizationMachine
from cholla.stressing.strategies import (
    cacti,
    configurations,
    connected_graphs,
    fault_plans,
    identifiers,
    interleavings,
    leaders,
    scenarios,
)

__all__ = [
    "StabilizationMachine",
    "cacti",
    "configurations",
    "connected_graphs",
    "fault_plans",
    "identifiers",
    "interleavings",
    "leaders",
    "scenarios",
]

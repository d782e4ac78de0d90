"""Cholla, a test bench for self-stabilizing distributed algorithms.

What this module and `cholla.strategies` export is the public API. Each name is imported on first
use, so that a program pays only for what it needs.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cholla.checking import check
    from cholla.runs import replay, run, run_async
    from cholla.solving import Solution, blocked_pair, solve
    from cholla.stressing import stress
    from cholla.sweeping import SweepResult, load_sweep, sweep
    from faults.plan import Fault
    from protocols.theory.cactus import NotACactus
    from runtime.containers import Map, Maybe, Set, Tuple
    from runtime.domains import Boolean, Choice, Identifier, Integer, Neighbour
    from runtime.errors import InputError
    from runtime.model import Parameter, Protocol, View, Violation
    from runtime.network import Network
    from runtime.records import Record, register
    from scenarios.check.checking import CheckResult
    from scenarios.graphs.loading import load_graph
    from scenarios.result import Result
    from scenarios.scenario import Scenario
    from scenarios.scenario_file import load_scenario
    from scenarios.scenario_writing import save_scenario
    from scenarios.stress.search import StressResult
    from scenarios.sweep.rows import SweepRow

__version__ = "0.1.0"

_EXPORTS = {
    "cholla.checking": "check",
    "cholla.runs": "replay run run_async",
    "cholla.solving": "Solution blocked_pair solve",
    "cholla.stressing": "stress",
    "cholla.sweeping": "SweepResult load_sweep sweep",
    "faults.plan": "Fault",
    "protocols.theory.cactus": "NotACactus",
    "runtime.containers": "Map Maybe Set Tuple",
    "runtime.domains": "Boolean Choice Identifier Integer Neighbour",
    "runtime.errors": "InputError",
    "runtime.model": "Parameter Protocol View Violation",
    "runtime.network": "Network",
    "runtime.records": "Record register",
    "scenarios.check.checking": "CheckResult",
    "scenarios.graphs.loading": "load_graph",
    "scenarios.result": "Result",
    "scenarios.scenario": "Scenario",
    "scenarios.scenario_file": "load_scenario",
    "scenarios.scenario_writing": "save_scenario",
    "scenarios.stress.search": "StressResult",
    "scenarios.sweep.rows": "SweepRow",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}

__all__ = [
    "Boolean",
    "CheckResult",
    "Choice",
    "Fault",
    "Identifier",
    "InputError",
    "Integer",
    "Map",
    "Maybe",
    "Neighbour",
    "Network",
    "NotACactus",
    "Parameter",
    "Protocol",
    "Record",
    "Result",
    "Scenario",
    "Set",
    "Solution",
    "StressResult",
    "SweepResult",
    "SweepRow",
    "Tuple",
    "View",
    "Violation",
    "blocked_pair",
    "check",
    "load_graph",
    "load_scenario",
    "load_sweep",
    "register",
    "replay",
    "run",
    "run_async",
    "save_scenario",
    "solve",
    "stress",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name == "strategies":
        return import_module("cholla.strategies")
    if name not in _HOMES:
        raise AttributeError(f"module 'cholla' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return __all__

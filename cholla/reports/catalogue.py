"""What `cholla list` shows."""

from __future__ import annotations

import inspect

from cholla.graphs.generators import GENERATORS, usage
from cholla.protocols.catalogue import PROTOCOLS
from cholla.scenarios.scenario_file import load_scenario, shipped_scenarios

_DAEMONS = {
    "async": "Nobody decides: seeded think times and link delays, and stale copies.",
    "free": "No delays, in whatever order Trio runs the tasks.",
    "synchronous": "Every enabled process moves.",
    "central": "One enabled process moves.",
    "locally-central": "Some enabled processes move, no two of them neighbours.",
    "distributed": "Any enabled processes move.",
    "adversarial": "Weakly fair, but chooses so as to delay convergence.",
}


def _summary(documented: object) -> str:
    return (inspect.getdoc(documented) or "").partition("\n")[0]


def catalogue() -> dict[str, dict[str, str]]:
    return {
        "scenarios": {name: load_scenario(name).description for name in shipped_scenarios()},
        "protocols": {name: _summary(cls) for name, cls in PROTOCOLS.items()},
        "daemons": _DAEMONS,
        "generators": {usage(name): _summary(make) for name, make in GENERATORS.items()},
    }

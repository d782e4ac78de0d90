"""What `cholla list` shows."""

from __future__ import annotations

import inspect

from cholla.graphs.generators import GENERATORS, usage
from cholla.protocols.catalogue import PROTOCOLS
from cholla.runtime.model.daemons import DAEMONS
from cholla.scenarios.scenario_file import load_scenario, shipped_scenarios


def _summary(documented: object) -> str:
    return (inspect.getdoc(documented) or "").partition("\n")[0]


def catalogue() -> dict[str, dict[str, str]]:
    """Return the shipped scenarios, protocols, daemons and generators, each with its summary."""
    return {
        "scenarios": {name: load_scenario(name).description for name in shipped_scenarios()},
        "protocols": {name: _summary(cls) for name, cls in PROTOCOLS.items()},
        "daemons": {name: daemon.summary for name, daemon in DAEMONS.items()},
        "generators": {usage(name): _summary(make) for name, make in GENERATORS.items()},
    }

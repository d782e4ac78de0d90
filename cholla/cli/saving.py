"""Saving what a search has found."""

from __future__ import annotations

import os
import shlex
from itertools import count
from pathlib import Path

import attrs

from scenarios.protocol_source import protocol_file, protocol_reference
from scenarios.scenario import Scenario
from scenarios.scenario_writing import save_scenario


def unused_name(stem: str) -> str:
    names = (f"{stem}.toml" if n == 1 else f"{stem}-{n}.toml" for n in count(1))
    return next(name for name in names if not os.path.lexists(name))


def command_for(path: str | Path, scenario: Scenario) -> str:
    """Return the command that runs a saved scenario."""
    protocol = protocol_reference(scenario.protocol)
    code = ["--protocol", protocol] if protocol_file(protocol) else []
    return shlex.join(["cholla", "run", str(path), *code])


def save_finding(scenario: Scenario, description: str, path: str | None, stem: str) -> str:
    """Save under `path`, or under a name that overwrites nothing. Return the name."""
    path = path or unused_name(stem)
    save_scenario(attrs.evolve(scenario, description=description), path)
    return path

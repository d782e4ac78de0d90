"""Saving what a search has found."""

from __future__ import annotations

import attrs

from cholla.reports.lines import Line
from cholla.scenarios.scenario import Scenario


def save_finding(scenario: Scenario, description: str, path: str, html: str | None) -> list[Line]:
    """Save a scenario, and a page of it if asked. Return the lines that say so."""
    import trio

    from cholla.runs import perform
    from cholla.scenarios.running import Run
    from cholla.scenarios.scenario_writing import command_for, save_scenario

    save_scenario(attrs.evolve(scenario, description=description), path)
    command = command_for(path, scenario.protocol)
    if html is None:
        return [("saved", command)]
    trio.run(perform, Run(scenario), None, html, command)
    return [("saved", command), ("page", html)]

"""Finding the scenarios of a suite, and preparing each so that any worker can run it."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import attrs

from cholla.graphs.loading import load_graph
from cholla.runtime.errors import InputError, listing
from cholla.runtime.files import PathLike
from cholla.scenarios.protocol_source import (
    ProtocolSource,
    protocol_file,
    protocol_name,
    protocol_reference,
)
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.scenario_file import load_scenario, read_toml, shipped_scenarios

_TYPICAL_KEYS = {"format", "graph", "protocol", "fault", "expect"}


def is_scenario_file(path: Path) -> bool:
    """Say whether a file is a scenario, and not other TOML such as pyproject.toml or a sweep.

    A TOML file that cannot be parsed counts as a scenario, so that its error is reported.
    """
    if path.suffix.lower() != ".toml" or not path.is_file():
        return False
    with suppress(InputError):
        keys = read_toml(path)[0].keys()
        return not _TYPICAL_KEYS.isdisjoint(keys) and "graphs" not in keys
    return True


def _files_under(folder: str) -> Iterator[str]:
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = (os.path.join(parent, name) for name in sorted(files) if not name.startswith("."))
        yield from (os.path.normpath(path) for path in paths if is_scenario_file(Path(path)))


def scenario_names(paths: Iterable[PathLike]) -> list[str]:
    """Return the scenarios that paths mean: files, shipped names, and the files in folders."""
    found: dict[str, str] = {}
    given = [os.fspath(path) for path in paths]
    for path in given:
        is_folder = os.path.isdir(path) and path not in shipped_scenarios()
        for name in _files_under(path) if is_folder else [path]:
            found.setdefault(os.path.realpath(name), name)
    if not found:
        raise InputError(f"found no scenario in {listing(given) or 'no path'}")
    return list(found.values())


def _trusted(mentioned: str, folder: Path, allowed: Sequence[ProtocolSource]) -> ProtocolSource:
    """Return the `allowed` protocol that a file's `file.py:Name` refers to.

    If none fits, the name is returned as it came, and loading it will be refused.
    """
    file, name = protocol_file(mentioned) or (Path(), "")
    places = {(folder / file).resolve(), file.resolve()}
    fitting: list[tuple[bool, ProtocolSource]] = []
    for source in allowed:
        if located := protocol_file(source):
            if located[0].name == file.name and (located[1] in ("", name) or not name):
                exact = f"{located[0]}:{located[1] or name}".removesuffix(":")
                fitting.append((located[0].resolve() in places, exact))
        elif protocol_name(source) == name:
            fitting.append((False, source))
    return max(fitting, key=lambda fit: fit[0])[1] if fitting else mentioned


def prepared(name: str, allowed: Sequence[ProtocolSource]) -> Scenario:
    """Load a scenario with its graph. Its protocol is code only if the user has `allowed` that."""
    scenario = load_scenario(name)
    if isinstance(scenario.protocol, str) and protocol_file(scenario.protocol):
        protocol = _trusted(scenario.protocol, Path(name).parent, allowed)
        scenario = attrs.evolve(scenario, protocol=protocol)
    if not isinstance(scenario.graph, Path):
        return scenario
    graph = load_graph(scenario.graph, format=scenario.graph_format)
    return attrs.evolve(scenario, graph=graph, graph_format=None)


def seeds_of(scenario: Scenario, count: int) -> range:
    """Return the seeds to run with. A schedule fits only the scenario's own seed."""
    return range(scenario.seed, scenario.seed + (1 if scenario.schedule else count))


def command_that_repeats(name: str, scenario: Scenario) -> str:
    reference = protocol_reference(scenario.protocol)
    code = ["--protocol", reference] if protocol_file(reference) else []
    return shlex.join(["cholla", "run", name, "--seed", str(scenario.seed), *code])

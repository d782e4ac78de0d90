"""Finding the scenarios of a suite, and preparing each so that any worker can run it."""

from __future__ import annotations

import inspect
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
    Mentioned,
    ProtocolSource,
    load_protocol,
    protocol_file,
    protocol_name,
    protocol_reference,
)
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.scenario_file import read_toml, shipped_scenarios

_ONLY_IN_SCENARIOS = {"graph", "protocol", "fault", "expect"}


def is_scenario_file(path: Path) -> bool:
    """Say whether a file is a scenario, and not other TOML such as pyproject.toml or a sweep.

    A TOML file that cannot be read or parsed counts as a scenario, so that its error is reported.
    """
    is_broken_link = os.path.islink(path) and not os.path.exists(path)
    if path.suffix.lower() != ".toml" or not (os.path.isfile(path) or is_broken_link):
        return False
    with suppress(InputError):
        data = read_toml(path)
        if "graphs" in data:
            # A sweep has this key, but so has a scenario that misspells `graph`.
            return not data.keys().isdisjoint(_ONLY_IN_SCENARIOS - {"fault"})
        # Other tools have a table of this name, as in ruff.toml.
        has_format = not isinstance(data.get("format", {}), dict)
        return has_format or not data.keys().isdisjoint(_ONLY_IN_SCENARIOS)
    return True


def files_under(folder: str) -> Iterator[str]:
    """Yield a folder's scenarios, and its unreadable folders, which are then reported."""
    unreadable: list[OSError] = []
    seen: set[str] = set()
    for parent, folders, files in os.walk(folder, onerror=unreadable.append, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = (os.path.join(parent, name) for name in sorted(files) if not name.startswith("."))
        yield from (os.path.normpath(path) for path in paths if is_scenario_file(Path(path)))
    yield from (os.path.join(error.filename, os.curdir) for error in unreadable)


def scenarios_in(paths: Iterable[str]) -> list[str]:
    """Return the scenarios that paths mean: files, shipped names, and the files in folders.

    A folder that has scenarios goes before a shipped scenario of the same name.
    """
    found: dict[str, str] = {}
    for path in paths:
        names = list(files_under(path)) if os.path.isdir(path) else [path]
        for name in names or shipped_scenarios().keys() & [path]:
            found.setdefault(os.path.realpath(name), name)
    return list(found.values())


def scenario_names(paths: Iterable[PathLike]) -> list[str]:
    """Like `scenarios_in`, but refuse paths that mean no scenario at all."""
    given = [os.fspath(path) for path in paths]
    if not (found := scenarios_in(given)):
        raise InputError(f"found no scenario in {listing(given) or 'no path'}")
    return found


def file_of(source: ProtocolSource) -> Path | None:
    """Return the file that defines a protocol, if that is known."""
    if isinstance(source, str):
        located = protocol_file(source)
        return located and located[0].resolve()
    module = inspect.getmodule(source if isinstance(source, type) else type(source))
    file = getattr(module, "__file__", None)
    return Path(file).resolve() if file else None


def identity_of(source: ProtocolSource) -> tuple[Path | None, str]:
    """Return what is equal for all the ways of naming one protocol."""
    return file_of(source), type(load_protocol(source)).__name__


def _trusted(mentioned: str, folder: Path, allowed: Sequence[ProtocolSource]) -> ProtocolSource:
    """Return the `allowed` protocol that a file's `file.py:Name` refers to.

    That file is looked for beside the scenario, and then in the working folder. Only if it is in
    neither may an allowed one of the same name stand for it, since a namesake may be other code.
    If none fits, the result is still `Mentioned`, and loading it will be refused.
    """
    file, name = protocol_file(mentioned) or (Path(), "")
    meant = next((path for path in (folder / file, file) if os.path.isfile(path)), None)
    fitting: dict[object, ProtocolSource] = {}
    for source in allowed:
        home, located = file_of(source), protocol_file(source)
        if meant and home and home != meant.resolve():
            continue
        if located and (meant or located[0].name == file.name):
            if located[1] in ("", name) or not name:
                exact = located[1] or name
                fitting[home, exact] = f"{located[0]}:{exact}".removesuffix(":")
        elif not isinstance(source, str) and protocol_name(source) == name:
            fitting[home, name] = source
    if len(fitting) > 1:
        candidates = listing(map(protocol_reference, fitting.values()))
        raise InputError(f"its protocol {mentioned} could be any of {candidates}; say which")
    refused = Mentioned(f"{meant or file}:{name}".removesuffix(":"))
    return next(iter(fitting.values()), refused)


def protocol_of(name: str, scenario: Scenario, allowed: Sequence[ProtocolSource]) -> ProtocolSource:
    """Return a named scenario's protocol, which is code only if the user has `allowed` that."""
    if isinstance(scenario.protocol, str) and protocol_file(scenario.protocol):
        return _trusted(scenario.protocol, Path(name).parent, allowed)
    return scenario.protocol


def prepared(name: str, scenario: Scenario, allowed: Sequence[ProtocolSource]) -> Scenario:
    """Load a named scenario's graph, and give it the protocol that it is allowed."""
    scenario = attrs.evolve(scenario, protocol=protocol_of(name, scenario, allowed))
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
    # A name that begins with a dash would be taken for a flag.
    path = os.path.join(os.curdir, name) if name.startswith("-") else name
    return shlex.join(["cholla", "run", path, "--seed", str(scenario.seed), *code])

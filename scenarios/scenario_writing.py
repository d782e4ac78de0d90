"""Writing a scenario so that it depends on no other file."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import chain, islice
from typing import Any

import attrs

from cholla.faults.plan import Fault
from cholla.faults.revisions import Revision
from cholla.runtime.files import PathLike, require_destinations, write_atomically
from cholla.runtime.model.inputs import EdgeInput, inputs_of
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.parameters import parameters_of, saved_value
from cholla.runtime.model.ports import by_name
from cholla.runtime.model.schedule import renamed
from cholla.scenarios.attributes import LATENCY, encoded_inputs
from cholla.scenarios.protocol_source import ProtocolSource, protocol_file, protocol_reference
from cholla.scenarios.recording import Execution
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import FIELDS, Scenario, StoredSchedule, files_read_by
from cholla.scenarios.scenario_file import FORMAT
from cholla.scenarios.stale_links import as_links, stale_start

_WIDTH = 96
_MOST_NAMES_CACHED = 16_384
_TABLES = ("graph", "ports", "initial", "fault", "expect")
_WRITTEN_APART = (
    *("graph", "graph_format", "attribute", "initial", "faults"),
    *("links", "schedule", "picks", "ports"),
)


def _vertex(name: object) -> int | str:
    return _number_or_text(str(name))


@lru_cache(_MOST_NAMES_CACHED)
def _number_or_text(text: str) -> int | str:
    return int(text) if re.fullmatch(r"0|[1-9][0-9]{0,14}", text) else text


def _graph_data(instance: Instance, drawn_too: bool) -> dict[str, Any]:
    network = instance.network
    names = {v: _vertex(network.nodes[v]) for v in network.ids}
    data: dict[str, Any] = {"edges": [[names[a], names[b]] for a, b in network.edges]}
    declared = inputs_of(instance.protocol)
    for name, values in encoded_inputs(instance).items():
        if drawn_too or name not in instance.drawn_inputs:
            key = "edge_inputs" if isinstance(declared[name], EdgeInput) else "inputs"
            data.setdefault(key, {})[name] = list(values.values())
    if network.latency:
        ticks = [network.latency.get(edge, 0) for edge in network.edges]
        data.setdefault("edge_inputs", {})[LATENCY] = ticks
    if "inputs" in data or not all(network.neighbours.values()):
        data["vertices"] = list(names.values())
    if network.labels:
        data["labels"] = {network.name(v): label for v, label in sorted(network.labels.items())}
    return data


def _entry(entry: Any) -> Any:
    """Return an entry of a schedule's step, or of `picks`, as a file would have it."""
    return _plain(renamed(entry, _vertex))


def _lazily(key: str, items: Iterable[Any]) -> Iterator[Any] | None:
    """Convert a `schedule` or the `picks` item by item. Return None if there are none."""
    converted = (list(map(_entry, item)) if key == "schedule" else _entry(item) for item in items)
    first = list(islice(converted, 1))
    return chain(first, converted) if first else None


def _links_data(run: Run) -> list[dict[str, Any]]:
    stale = stale_start(run.scenario, run.instance, run.start)
    return [renamed(table, _vertex) for table in as_links(run.instance, run.start, stale)]


def _plain(value: Any) -> Any:
    """Return a value given from Python as a file would have it."""
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(_plain, value), key=str)
    return {} if value is None else str(value)


def _initial_data(run: Run) -> dict[str, Any]:
    instance, scenario = run.instance, run.scenario
    data = {}
    for vertex, given in scenario.initial.items():
        v = instance.network.identify(vertex)
        registers, scope = run.start[v], instance.scopes[v]
        if scenario.start == "clean":
            table = instance.record.encode(registers, scope)
        else:
            names = given if isinstance(given, Mapping) else instance.record.real
            table = {
                name: instance.record.fields[name].domain.encode(getattr(registers, name), scope)
                for name in names
            }
        if table:
            data[str(vertex)] = table
    return data


def _is_data(value: Any) -> bool:
    """Say whether a value means the same in a file, which a register's own value need not."""
    if type(value) is dict:
        return all(type(key) is str and _is_data(item) for key, item in value.items())
    if type(value) in (list, tuple):
        return all(map(_is_data, value))
    return value is None or type(value) in (bool, int, float, str)


def _fault_data(fault: Fault, instance: Instance) -> dict[str, Any]:
    data: dict[str, Any] = _plain(fault.to_data())
    for name, value in (fault.values or {}).items():
        if not _is_data(value):
            network, domain = instance.network, instance.record.field(name).domain
            named = (v for v in network.ids if network.name(v) in (fault.vertices or ()))
            scope = instance.scopes[next(named, network.ids[0])]
            data["values"][name] = _plain(domain.encode(domain.decode(value, scope), scope))
    if fault.vertices:
        data["vertices"] = list(map(_vertex, fault.vertices))
    if fault.links:
        data["links"] = [{"from": _vertex(a), "to": _vertex(b)} for a, b in fault.links]
    if fault.edges:
        data["edges"] = [list(map(_vertex, edge)) for edge in fault.edges]
    return data


def scenario_data(run: Run, drawn_too: bool = True) -> dict[str, Any]:
    """Return a run's scenario as plain data, with the graph inline and defaults spelt out.

    Without `drawn_too`, inputs that were drawn are left for the seed to draw again.
    """
    data = _streamed_data(run, drawn_too)
    return {key: list(x) if isinstance(x, Iterator) else x for key, x in data.items()}


def _streamed_data(run: Run, drawn_too: bool = True, **lists: Iterable[Any]) -> dict[str, Any]:
    """Return `scenario_data`, with iterators for the long lists. `lists` replace the scenario's."""
    scenario, instance, network = run.scenario, run.instance, run.instance.network
    follow_the_graph = instance.following if run.changes_graph else ()
    params = {"N": network.N} if network.n != network.N else {}
    for name, declared in parameters_of(instance.protocol).items():
        value = saved_value(
            name, declared, instance.params[name], attrs.evolve(network, leader=None)
        )
        if value is not None and name not in follow_the_graph:
            params[name] = value
    defaults = Scenario(scenario.graph)
    data: dict[str, Any] = {
        "format": FORMAT,
        "description": scenario.description or None,
        "protocol": protocol_reference(scenario.protocol),
        "daemon": run.daemon.name,
        "seed": scenario.seed,
        "leader": None if network.leader is None else _vertex(network.name(network.leader)),
        "params": params or None,
        "start": scenario.start,
    }
    for key in FIELDS:
        value = getattr(scenario, key)
        if key not in (*data, *_WRITTEN_APART) and value != getattr(defaults, key):
            data[key] = _plain(value)
    data["links"] = _links_data(run) or None
    for key in ("schedule", "picks"):
        data[key] = _lazily(key, lists.get(key, getattr(scenario, key)))
    is_recent = type(scenario.schedule) is not StoredSchedule
    if data["schedule"] and is_recent and run.changes_graph and run.daemon.stale_copies:
        data["revision"] = int(Revision.THIRD)
    data["graph"] = _graph_data(instance, drawn_too)
    numbering = by_name(network, network.ports).items()
    data["ports"] = {str(vertex): list(map(_vertex, near)) for vertex, near in numbering} or None
    data["initial"] = _initial_data(run) or None
    data["fault"] = [_fault_data(fault, instance) for fault in scenario.faults] or None
    return {key: value for key, value in data.items() if value is not None}


@lru_cache(_MOST_NAMES_CACHED)
def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if type(value) is int or isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _assignment(key: str, value: Any) -> Iterator[str]:
    """Yield the lines that give a key its value. A list too long for one line is wrapped."""
    is_list = isinstance(value, list | Iterator)
    items = map(_value, value if is_list else ())
    first = list(islice(items, _WIDTH))
    line = f"{_key(key)} = " + (f"[{', '.join(first)}]" if is_list else _value(value))
    if len(line) <= _WIDTH or not is_list:
        yield f"{line}\n"
        return
    yield f"{_key(key)} = [\n"
    row = ""
    for item in chain(first, items):
        if row and len(row) + len(item) > _WIDTH - 6:
            yield f"    {row[:-1]}\n"
            row = ""
        row += f"{item}, "
    yield f"    {row[:-1]}\n]\n"


def as_toml(data: Mapping[str, Any]) -> str:
    """Return a scenario's data as TOML.

    This is written here because TOML libraries put each end of each edge on a line of its own,
    which makes a graph unreadable.
    """
    return "".join(_lines(data))


def _lines(data: Mapping[str, Any]) -> Iterator[str]:
    graph = dict(data["graph"])
    inputs = [
        (f"[graph.{key}]", graph.pop(key)) for key in ("inputs", "edge_inputs") if key in graph
    ]
    tables = [("[graph]", graph), *inputs]
    tables += [(f"[{key}]", data[key]) for key in ("ports", "initial") if key in data]
    tables += [("[[fault]]", fault) for fault in data.get("fault", ())]
    if "expect" in data:
        tables.append(("[expect]", data["expect"]))
    for key, value in data.items():
        if key not in _TABLES:
            yield from _assignment(key, value)
    for heading, table in tables:
        yield f"\n{heading}\n"
        for key, value in table.items():
            yield from _assignment(key, value)


def scenario_text(scenario: Scenario) -> str:
    return as_toml(scenario_data(Run(scenario)))


def save_scenario(scenario: Scenario, path: PathLike) -> None:
    """Write a scenario as a TOML file, which `load_scenario` and `cholla run` can read.

    The graph is written inline, and the daemon, leader and parameters are spelt out, so the file
    needs no other data file. A protocol of your own is saved only as its `file.py:Name`. An
    existing file is replaced atomically.

    Raises:
        InputError: If the scenario could not be run, or the file cannot be written.
    """
    require_destinations(path, inputs=files_read_by(scenario))
    write_atomically(path, _lines(_streamed_data(Run(scenario))))


def save_execution(execution: Execution, path: PathLike) -> None:
    """Save a recorded run as `save_scenario` would, in memory that does not grow with the run."""
    outline, key, entries = execution
    require_destinations(path, inputs=files_read_by(outline))
    write_atomically(path, _lines(_streamed_data(Run(outline), True, **{key: entries})))


def command_for(path: PathLike, source: ProtocolSource) -> str:
    """Return the command that runs a saved scenario of this protocol."""
    protocol = protocol_reference(source)
    code = ["--protocol", protocol] if protocol_file(protocol) else []
    return shlex.join(["cholla", "run", str(path), *code])

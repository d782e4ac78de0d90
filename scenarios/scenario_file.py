"""Scenario files: TOML, with a format version. They are data, and reading one runs no code."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import attrs

from cholla.faults.plan import Fault
from cholla.faults.revisions import Revision
from cholla.graphs.loading import GraphSource, is_generator
from cholla.graphs.simple import Draft, Graph
from cholla.graphs.text_files import read_bytes, text_of
from cholla.runtime.errors import InputError, unknown
from cholla.runtime.files import PathLike
from cholla.scenarios.protocol_source import Mentioned
from cholla.scenarios.scenario import FIELDS, Scenario, StoredSchedule

FORMAT = 1
_SHIPPED = Path(__file__).parent / "shipped"
_KEYS = ["format", "revision", "fault", *(name for name in FIELDS if name != "faults")]


def shipped_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_SHIPPED.glob("*.toml"))}


def load_scenario(source: PathLike) -> Scenario:
    """Return the scenario in a `.toml` file, or the shipped scenario of that name.

    A graph file that it names is taken relative to the scenario's folder. Reading runs no code: if
    the file names a protocol as `file.py:Name`, pass that as `protocol=` when you run it.

    Raises:
        InputError: If the file cannot be read, or has an unknown key or a bad value.
    """
    name, shipped = os.fspath(source), shipped_scenarios()
    path = shipped[name] if name in shipped else Path(name)
    if not os.path.exists(path) and not path.suffix and len(path.parts) == 1:
        raise unknown("scenario", name, shipped)
    try:
        return scenario_from_data(read_toml(path), path.parent)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def read_toml(path: Path) -> dict[str, Any]:
    text = text_of(read_bytes(path))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its nesting is too deep") from None
    except ValueError as error:
        curly = "; use straight quotes" if "“" in text else ""
        raise InputError(f"not valid TOML: {error}{curly}") from None


def require_keys(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise unknown("key", key, known)


def require_format(data: Mapping[str, Any], newest: int) -> None:
    version = data.get("format")
    if version is None:
        raise InputError(f"the key format is missing; begin the file with format = {newest}")
    if isinstance(version, str) and version.strip().isdigit():
        raise InputError(f"format is a number; drop the quotes: format = {version.strip()}")
    if type(version) is not int or not 1 <= version <= newest:
        raise InputError(f"format {version!r} is unknown; this Cholla reads up to format {newest}")


def scenario_from_data(data: Mapping[str, Any], folder: Path) -> Scenario:
    """Return the scenario that parsed TOML or JSON describes. Paths are relative to `folder`."""
    if "format" in data:
        require_format(data, FORMAT)
    require_keys(data, _KEYS)
    require_format(data, FORMAT)
    if "graph" not in data:
        raise InputError("the key graph is missing: give a file, a generator or a list of edges")
    fields = {key: value for key, value in data.items() if key in FIELDS}
    fields["graph"] = _graph_from_data(data["graph"], folder)
    if isinstance(fields.get("protocol"), str):
        fields["protocol"] = Mentioned(fields["protocol"])
    if data.get("revision", Revision.THIRD) != Revision.THIRD:
        raise InputError(f"revision {data['revision']!r} is unknown; it can be {Revision.THIRD}")
    if "revision" not in data and isinstance(fields.get("schedule"), list):
        fields["schedule"] = StoredSchedule(fields["schedule"])
    return Scenario(**fields, faults=faults_from_data(data.get("fault", [])))


def faults_from_data(tables: Any) -> list[Fault]:
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError("write each fault as a [[fault]] table, with two brackets")
    faults = []
    for number, table in enumerate(tables, 1):
        try:
            misplaced = [k for k in table if k in _KEYS and k not in attrs.fields_dict(Fault)]
            if misplaced:
                raise InputError(f"{misplaced[0]} belongs above the first [[fault]]")
            require_keys(table, attrs.fields_dict(Fault))
            if "kind" not in table:
                raise InputError("the key kind is missing")
            faults.append(Fault(**table))
        except InputError as error:
            raise InputError(f"fault {number}: {error}") from None
    return faults


def _graph_from_data(data: Any, folder: Path) -> GraphSource:
    if isinstance(data, str):
        return data if is_generator(data) else folder / data
    table = {"edges": data} if isinstance(data, list) else data
    try:
        if not isinstance(table, dict):
            raise InputError(f"expected a file, a generator or a list of edges, not {data!r}")
        return _inline_graph(table)
    except InputError as error:
        raise InputError(f"graph: {error}") from None


def _name(vertex: Any) -> str:
    if type(vertex) not in (str, int):
        raise InputError(f"a vertex is a string or an integer, not {vertex!r}")
    return str(vertex)


def _inline_graph(table: dict[str, Any]) -> Graph:
    require_keys(table, ("edges", "vertices", "labels", "inputs", "edge_inputs"))
    edges, vertices, labels = (
        table.get("edges", []),
        table.get("vertices", []),
        table.get("labels", {}),
    )
    if not (isinstance(edges, list) and isinstance(vertices, list) and isinstance(labels, dict)):
        raise InputError("edges and vertices are lists, and labels is a table")
    draft = Draft(dict.fromkeys(map(_name, vertices)))
    for edge in edges:
        if not isinstance(edge, list) or len(edge) != 2:
            raise InputError(f'an edge is a pair such as ["a", "b"], not {edge!r}')
        draft.edges.append((_name(edge[0]), _name(edge[1])))
    graph = draft.finish()
    for vertex, label in labels.items():
        if vertex not in graph:
            raise unknown("vertex", vertex, list(graph))
        graph.nodes[vertex]["label"] = str(label)
    on_vertices = [graph.nodes[_name(vertex)] for vertex in vertices]
    on_edges = [graph[_name(a)].get(_name(b), {}) for a, b in edges]
    _set_attributes(table.get("inputs", {}), on_vertices, "inputs", "vertices")
    _set_attributes(table.get("edge_inputs", {}), on_edges, "edge_inputs", "edges")
    return graph


def _set_attributes(inputs: Any, places: list[dict[str, Any]], key: str, beside: str) -> None:
    """Store each input's list of values as attributes of the vertices or edges, in order."""
    for name, values in inputs.items() if isinstance(inputs, dict) else [(key, None)]:
        if not isinstance(values, list) or len(values) != len(places):
            raise InputError(
                f"{key} must give {name} as a list of {len(places)}, one for each entry of {beside}"
            )
        for attributes, value in zip(places, values, strict=True):
            attributes[name] = value

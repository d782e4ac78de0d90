"""The line of a report that says how a table was read."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from cholla.graphs.simple import Graph
from cholla.reports.lines import Line
from cholla.runtime.errors import listing
from cholla.runtime.model.inputs import EdgeInput, inputs_of

_MOST_NAMED = 5


def _text(about: Mapping[str, Any], protocols: Iterable[object]) -> str:
    """Say how a table was read, which columns feed the protocols' inputs, and which are ignored."""
    reading, chosen, wanted = about["reading"], about.get("attribute", {}), set[str]()
    columns = [(title, {key.casefold() for key in keys}) for title, *keys in reading["further"]]
    known = {key for _, keys in columns for key in keys}
    for protocol in protocols:
        names = [name for name, kind in inputs_of(protocol).items() if isinstance(kind, EdgeInput)]
        sources = {chosen.get(name, name).casefold() for name in names}
        # As in `given_inputs`, a value without a name goes to the only input on edges.
        is_unnamed = "unnamed" in about and len(names) == 1 and not sources & known
        wanted.update(["weight"] if is_unnamed else sources)
    used = [title for title, keys in columns if wanted & keys]
    ignored = [title for title, keys in columns if not wanted & keys]
    inputs = f"; inputs from {listing(used)}" if used else ""
    return f"{reading['how']}{inputs}; ignored {listing(ignored) or 'nothing'}"


def reading_lines(graph: Graph | None, protocol: object = None) -> list[Line]:
    """Return the line that says how a graph's file was read, if its reader recorded that."""
    about = {} if graph is None else graph.graph
    if "reading" not in about:
        return []
    return [("read", _text(about, [] if protocol is None else [protocol]))]


def readings_lines(graphs: Mapping[str, Mapping[str, Any]], protocols: list[object]) -> list[Line]:
    """Return the same for several graphs, with one line for each group that was read alike."""
    alike: dict[str, list[str]] = {}
    for label, about in graphs.items():
        if "reading" in about:
            text = _text(about, protocols)
            alike.setdefault(text, []).append(label)
    return [("read", f"{listing(labels, _MOST_NAMED)} {text}") for text, labels in alike.items()]

"""Finding an attribute of a graph by its name, and copying one attribute to another name."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from cholla.graphs.simple import Attributes, Graph
from cholla.runtime.errors import InputError, unknown


def tables_of(graph: Graph, on_edges: bool) -> Iterable[Attributes]:
    """Return the attribute dictionary of each edge, or of each vertex."""
    return (graph.edges if on_edges else graph.nodes).values()


def names_in(tables: Iterable[Attributes]) -> list[str]:
    """Return the names of the attributes that have a value somewhere, in order of appearance."""
    held = (name for table in tables for name, value in table.items() if value is not None)
    return [name for name in dict.fromkeys(held) if isinstance(name, str)]


def spelt(name: str, names: Collection[str]) -> str | None:
    """Return the name itself, or else the only one that differs from it in letter case alone."""
    alike = [other for other in names if other.casefold() == name.casefold()]
    return name if name in alike else alike[0] if len(alike) == 1 else None


def require_pairs(attribute: object) -> None:
    """Refuse an `attribute` option that is not a mapping from names to names."""
    pairs = attribute.items() if isinstance(attribute, Mapping) else [[None]]
    if not all(isinstance(name, str) for pair in pairs for name in pair):
        shape = 'a table such as { weight = "length" }'
        raise InputError(f"attribute must be {shape}, not {attribute!r}")


def fed(graph: Graph, attribute: Mapping[str, str]) -> Graph:
    """Return a copy in which each key of `attribute` has the values of the attribute it names."""
    require_pairs(attribute)
    copy, names = graph.copy(), [names_in(tables_of(graph, kind)) for kind in (False, True)]
    for name, wanted in attribute.items():
        sources = [spelt(wanted, each) for each in names]
        if not any(sources):
            known = [*names[True], *names[False]]
            raise InputError(
                f"{unknown('attribute', wanted, known)}{'' if known else '; there is none'}"
            )
        for kind, source in zip((False, True), sources, strict=True):
            tables = zip(tables_of(graph, kind), tables_of(copy, kind), strict=True)
            for old, new in tables if source else ():
                new.pop(name, None)
                if source in old:
                    new[name] = old[source]
        copy.graph["attribute"] = {**copy.graph.get("attribute", {}), name: wanted}
    return copy

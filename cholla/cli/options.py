"""The flags that several commands share."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Option

from cholla.runtime.errors import InputError

GRAPH_HELP = "A graph file, - for standard input, or a generator such as cactus:n=200,seed=1."

Graph = Annotated[str | None, Option("--graph", metavar="G", help=GRAPH_HELP)]
Protocol = Annotated[
    str | None,
    Option("--protocol", metavar="P", help="A shipped name (default mvs1), or file.py:Name."),
]
Leader = Annotated[str | None, Option("--leader", metavar="V", help="The leader's vertex.")]
Daemon = Annotated[
    str | None, Option("--daemon", metavar="D", help="Who moves; `cholla list` names the daemons.")
]
Start = Annotated[
    str | None,
    Option("--start", metavar="S", help="arbitrary (default), clean, legitimate, small, ..."),
]
Params = Annotated[
    list[str] | None,
    Option("--param", metavar="NAME=VALUE", help="A parameter of the protocol, or the bound N."),
]
MaxRounds = Annotated[
    int | None,
    Option(
        "--max-rounds", metavar="N", help="Rounds allowed after each fault (default 200 + 30n)."
    ),
]
Save = Annotated[
    str | None,
    Option("--save", metavar="FILE.toml", help="Where to save it (default: a new file here)."),
]
LargestComponent = Annotated[
    bool, Option("--largest-component", help="Take a disconnected graph's largest component.")
]
Format = Annotated[
    str | None,
    Option(
        "--format",
        metavar="NAME",
        help="The graph file's: edgelist, csv, headed, adjlist, gml, ...",
    ),
]
Attribute = Annotated[
    list[str] | None,
    Option("--attribute", metavar="INPUT=NAME", help="Feed an input from this attribute."),
]
Html = Annotated[
    str | None, Option("--html", metavar="FILE", help="Write a page that plays the run.")
]
Jobs = Annotated[int | None, Option("--jobs", metavar="N", help="Processes (default: all cores).")]
Dask = Annotated[
    str | None, Option("--dask", metavar="ADDRESS", help="A Dask scheduler, in place of --jobs.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and all else to stderr.")]


def _pairs(given: list[str] | None, usage: str) -> dict[str, str]:
    pairs = {}
    for text in given or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{usage}, not {text!r}")
        pairs[name] = value
    return pairs


def parse_params(given: list[str] | None) -> dict[str, Any]:
    pairs = _pairs(given, "--param takes NAME=VALUE")
    return {name: _literal(value) for name, value in pairs.items()}


def parse_attribute(given: list[str] | None) -> dict[str, str] | None:
    return _pairs(given, "--attribute takes INPUT=NAME, as in weight=length") or None


def _literal(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)

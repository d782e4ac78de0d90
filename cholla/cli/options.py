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
Expiry = Annotated[
    int | None,
    Option("--expiry", metavar="T", help="Drop a neighbour after T ticks unheard; 0 for never."),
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


def _texts(given: list[str] | None, usage: str) -> dict[str, list[str]]:
    """Return the different values that the flags give each name."""
    found: dict[str, list[str]] = {}
    for text in given or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{usage}, not {text!r}")
        if value not in found.setdefault(name, []):
            found[name].append(value)
    return found


def _one_each(texts: dict[str, list[str]], flag: str, advice: str = "") -> dict[str, str]:
    for name, values in texts.items():
        if len(values) > 1:
            raise InputError(f"{flag} gives {name} both {values[0]} and {values[1]}{advice}")
    return {name: values[0] for name, values in texts.items()}


def param_texts(given: list[str] | None) -> dict[str, list[str]]:
    return _texts(given, "--param takes NAME=VALUE")


def parse_params(given: list[str] | None) -> dict[str, Any]:
    # Imported late, so that `--help` need not load the model.
    from cholla.runtime.model.parameters import value_in_flag

    texts = _one_each(param_texts(given), "--param", "; only a sweep takes several values")
    return {name: value_in_flag(text) for name, text in texts.items()}


def parse_attribute(given: list[str] | None) -> dict[str, str] | None:
    texts = _texts(given, "--attribute takes INPUT=NAME, as in weight=length")
    return _one_each(texts, "--attribute") or None

"""Lists all that a program may rely on. Run it under a release to store that release's list."""

import inspect
import json
import os
import tempfile

import typer
from typer.testing import CliRunner

import cholla
import cholla.strategies
from cholla.cli.main import app

COMMANDS = [
    "list",
    "solve cactus:n=9",
    "run --graph cactus:n=9 --corrupt 1 --trace t",
    "replay t",
    "run printed-witness",
    "run churn",
    "run traitor",
    "run --protocol unison --graph ring:n=4 --daemon central",
    "stress --protocol bfs --examples 3 --jobs 1",
    "stress --protocol bfs --examples 3 --jobs 1 --slowest --max-vertices 3",
    "check --protocol mis --graph path:n=3",
    "check --protocol mis --graph path:n=3 --daemon async",
    "check --protocol dijkstra-ring --graph ring:n=4 --param K=2",
    "check --protocol shortest-paths --graph path:n=2 --start clean",
    "sweep --protocol bfs --graph path:n=3 --seeds 1 --jobs 1 --out s.csv",
    "test mission --jobs 1",
    "impact --protocol bfs --graph path:n=3 --jobs 1",
]
KEYED_BY_DATA = {"output", "expected", "layers", "actions", "sizes", "starts", "daemons", "faults"}


def parameters(name, function):
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return
    for place, each in enumerate(signature.parameters.values()):
        if each.kind is each.VAR_KEYWORD:
            continue
        yield f"{name}({each.name}=)"
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{name}({each.name} at {place})"
        if each.default is not each.empty:
            yield f"{name}({each.name} is optional)"


def python_names():
    for module in (cholla, cholla.strategies):
        for name in module.__all__:
            thing, title = getattr(module, name), f"{module.__name__}.{name}"
            yield title
            # Cholla builds its results, and users only read them.
            if not name.endswith(("Result", "Row")):
                yield from parameters(title, thing)
            bases = [c for c in getattr(thing, "__mro__", ()) if c.__module__.startswith("cholla")]
            for member in {m for c in bases for m in vars(c) if not m.startswith("_")}:
                yield f"{title}.{member}"


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"cholla {name} {flag}" for each in command.params for flag in each.opts)


def keys(path, data):
    if isinstance(data, list):
        for item in data:
            yield from keys(path, item)
    elif isinstance(data, dict):
        for key, value in data.items():
            yield f"{path}.{key}"
            if not (key in KEYED_BY_DATA and isinstance(value, dict) and path != "list --json "):
                yield from keys(f"{path}.{key}", value)


def json_keys():
    offered, before = typer.main.get_command(app).commands, os.getcwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            for words in (line.split() for line in COMMANDS if line.split()[0] in offered):
                printed = CliRunner().invoke(app, [*words, "--json"]).stdout
                if printed.strip() and "error" not in (
                    data := json.loads(printed.splitlines()[-1])
                ):
                    yield from keys(f"{words[0]} --json ", data)
        finally:
            os.chdir(before)


def interface():
    return sorted({*python_names(), *flags(), *json_keys()})


if __name__ == "__main__":
    print("\n".join(interface()))

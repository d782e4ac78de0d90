"""Packing a protocol for workers that cannot see the user's files.

Pickle stores a class by its name, which a worker could not import. So the protocol's module, and
the modules beside it that it imports, are pickled by value with cloudpickle. Cholla's own modules
are not, since every worker has them.

A parameter that is not plain data may be an instance of one of the user's classes. It has to be in
the same pickle as the protocol, or the worker would get two different copies of that class. So such
parameters are set on the protocol, and removed from the scenarios that travel.
"""

from __future__ import annotations

import ast
import inspect
import pickle
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from hashlib import blake2b
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import attrs
import cloudpickle

from cholla.protocols.catalogue import PROTOCOLS
from cholla.runtime.errors import InputError
from cholla.runtime.model.parameters import is_plain, parameters_of, with_parameters
from cholla.runtime.model.protocol import Protocol
from cholla.scenarios.protocol_source import (
    ProtocolSource,
    load_protocol,
    protocol_file,
    protocol_name,
    protocol_reference,
)
from cholla.scenarios.scenario import Scenario

_OURS = ("cholla",)


@attrs.frozen
class Packed:
    """A protocol on its way to a worker.

    Attributes:
        reference: What `--protocol` would take.
        fingerprint: Changes when the user's code does, but not when Cholla is upgraded.
        helpers: The names of the user's modules that the protocol's file may import.
    """

    label: str
    reference: str
    fingerprint: str
    pickled: bytes
    helpers: frozenset[str] = frozenset()


def _imported_names(file: Path) -> Iterator[str]:
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _with_helpers(main: Path) -> list[Path]:
    """Return a file, and the modules and packages beside it that it imports, directly or not."""
    files = [main]
    for file in files:
        for name in sorted(set(_imported_names(file)).difference(_OURS)):
            beside = [main.with_name(f"{name}.py"), *sorted(main.with_name(name).glob("**/*.py"))]
            files += [helper for helper in beside if helper.is_file() and helper not in files]
    return files


def _helper_names(files: list[Path]) -> frozenset[str]:
    """Return the names under which the first of these files imports the others."""
    return frozenset(Path(file.relative_to(files[0].parent).parts[0]).stem for file in files[1:])


def mistaken_helper(main: Path, folders: Collection[Path]) -> tuple[str, Path] | None:
    """Find a module beside `main` in whose place Python would take one from these other folders.

    Return its name and that folder. A process has only one module of each name, so a protocol that
    is loaded after another could get the other's helper.
    """
    for name in sorted(_helper_names(_with_helpers(main))):
        spec = getattr(sys.modules.get(name), "__spec__", None) or PathFinder.find_spec(name)
        places = (spec.submodule_search_locations or [spec.origin]) if spec else ()
        for folder in (Path(place).resolve().parent for place in places if place):
            if folder != main.parent and folder in folders:
                return name, folder
    return None


def _class_sources(protocol: Protocol[Any]) -> Iterator[str]:
    """Yield the source of the user's classes behind a protocol, for its fingerprint."""
    for cls in (*type(protocol).__mro__, getattr(protocol, "registers", object)):
        if cls.__module__.partition(".")[0] not in (*_OURS, "builtins", "typing"):
            try:
                yield inspect.getsource(cls)
            except (OSError, TypeError):
                # Code typed at a prompt has no source; its compiled form stands in.
                codes = [f.__code__ for f in vars(cls).values() if inspect.isfunction(f)]
                yield from (code.co_code.hex() + ascii(code.co_names) for code in codes)
                yield from (repr(c) for f in codes for c in f.co_consts if isinstance(c, int | str))


def _pickled(protocol: Protocol[Any], files: list[Path]) -> bytes:
    """Pickle a protocol, with its own module and the modules of `files` included by value."""
    names = set(map(str, files))
    home = type(protocol).__module__
    modules = {
        name: module
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] not in _OURS and name == getattr(module, "__name__", None)
    }
    helpers = [name for name, m in modules.items() if getattr(m, "__file__", None) in names]
    # A package without __init__.py has no file, and is found through the modules in it.
    packages = [name.partition(".")[0] for name in helpers]
    fileless = [name for name in packages if not getattr(modules.get(name), "__file__", None)]
    by_value = [modules[name] for name in (home, *helpers, *fileless) if name in modules]
    with ExitStack() as restore:
        for module in by_value:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                restore.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(protocol))


def with_odd_parameters(source: ProtocolSource, params: Mapping[str, Any]) -> Protocol[Any]:
    """Return the protocol with those parameters set that are not plain data."""
    protocol = load_protocol(source)
    odd = {name: value for name, value in params.items() if not is_plain(value)}
    odd = {name: odd[name] for name in odd.keys() & parameters_of(protocol).keys()}
    return with_parameters(protocol, odd) if odd else protocol


def plain_parameters(params: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in params.items() if is_plain(value)}


def without_protocol(scenario: Scenario) -> Scenario:
    """Return a scenario without its protocol and the parameters that travel in a `Packed`."""
    return attrs.evolve(scenario, protocol="", params=plain_parameters(scenario.params))


def with_protocol_of(scenario: Scenario, base: Scenario) -> Scenario:
    """Undo `without_protocol`, with the protocol and the further parameters of `base`."""
    return attrs.evolve(scenario, protocol=base.protocol, params={**base.params, **scenario.params})


def pack(source: ProtocolSource, params: Mapping[str, Any] | None = None) -> Packed:
    """Pickle a protocol for the workers, and take the fingerprint of the user's code."""
    protocol, label = load_protocol(source), protocol_name(source)
    files, texts = [], [ascii({k: vars(protocol).get(k) for k in parameters_of(protocol)})]
    if isinstance(source, str) and source in PROTOCOLS:
        texts = []
    elif located := protocol_file(source):
        files = _with_helpers(located[0].resolve())
        texts = [file.read_bytes().replace(b"\r\n", b"\n").hex() for file in files]
    else:
        texts += _class_sources(protocol)
        with suppress(OSError, TypeError):
            files = _with_helpers(Path(inspect.getfile(type(protocol))).resolve())
    try:
        pickled = _pickled(with_odd_parameters(protocol, params or {}), files)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"{label} cannot be sent to workers: {error}") from None
    fingerprint = blake2b(ascii(texts).encode(), digest_size=16).hexdigest()
    return Packed(label, protocol_reference(source), fingerprint, pickled, _helper_names(files))


@lru_cache(maxsize=32)
def unpack(packed: Packed) -> Protocol[Any]:
    protocol: Protocol[Any] = pickle.loads(packed.pickled)
    return protocol


class HelperMissing(InputError):
    """A worker lacks a module that the protocol imports inside a function."""


@attrs.define(eq=False)
class _Misses:
    """An import finder that finds nothing. It is asked last, so it sees the imports that fail."""

    names: set[str] = attrs.Factory(set)

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        self.names.add(name)


@contextmanager
def unpacked(packed: Packed) -> Iterator[Protocol[Any]]:
    """Yield the protocol for one job, and raise `HelperMissing` if the job lacked a helper.

    Only what the user's file imports at its top is in the pickle. Any other import of a helper may
    fail in a worker, and that must not pass for a mistake of the rule.
    """
    sys.meta_path.append(misses := _Misses())
    try:
        yield unpack(packed)
    finally:
        sys.meta_path.remove(misses)
        if missing := misses.names & packed.helpers:
            raise HelperMissing(
                f"the workers cannot import {min(missing)}; "
                "import it at the top of the protocol's file, and it is sent along"
            )

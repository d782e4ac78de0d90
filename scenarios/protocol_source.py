"""Finding the protocol that a scenario or a flag names.

A protocol is given as an object, a class, a shipped name, or `file.py:Name`. Loading the last of
these runs code, which a data file must never cause by itself. So a name that was read from a file
is wrapped in `Mentioned`, and a `Mentioned` Python file is refused. The user allows it by naming
the same protocol, which replaces the wrapped name with a plain one.
"""

from __future__ import annotations

import inspect
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

from cholla.protocols.catalogue import PROTOCOLS
from cholla.runtime.errors import InputError, blame, listing, unknown
from cholla.runtime.model.daemons import DAEMONS
from cholla.runtime.model.protocol import Protocol
from cholla.scenarios.user_code.current import current_module
from cholla.scenarios.user_code.loading import PRIVATE_PREFIX, NamedLikeALibrary, load_of
from cholla.scenarios.user_code.places import with_helpers
from cholla.scenarios.user_code.survey import Survey

ProtocolSource: TypeAlias = "str | type[Protocol[Any]] | Protocol[Any]"


class Mentioned(str):
    """A protocol's name that came from a data file, and so is not trusted to load code."""

    __slots__ = ()


def protocol_file(source: ProtocolSource) -> tuple[Path, str] | None:
    """Split `file.py:Name` into path and name, which may be empty. Return None for no file."""
    if not isinstance(source, str):
        return None
    if source.endswith(".py"):
        return Path(source), ""
    path, _, name = source.rpartition(":")
    return (Path(path), name) if path else None


def load_protocol(source: ProtocolSource) -> Protocol[Any]:
    """Return the protocol object for a source. Raises `InputError` if it cannot be loaded."""
    protocol = _find(source)
    if not isinstance(protocol.daemons, tuple | list):
        raise InputError(f"daemons must be a tuple of names, not {protocol.daemons!r}")
    for daemon in protocol.daemons:
        if not isinstance(daemon, str) or daemon not in DAEMONS:
            raise InputError(f"{protocol_name(source)}: {unknown('daemon', daemon, DAEMONS)}")
    return protocol


def _find(source: ProtocolSource) -> Protocol[Any]:
    if isinstance(source, Protocol):
        return source
    if isinstance(source, type) and issubclass(source, Protocol):
        return _construct(source)
    if not isinstance(source, str):
        raise InputError(f"a protocol is a name or a subclass of cholla.Protocol, not {source!r}")
    if source in PROTOCOLS:
        return PROTOCOLS[source]()
    located = protocol_file(source)
    if located is None:
        raise InputError(f"{unknown('protocol', source, PROTOCOLS)} (or give file.py:Name)")
    if isinstance(source, Mentioned):
        raise InputError(
            f"its protocol is the Python code {source}, and a data file runs no code by itself. "
            f"If you trust that code, add: --protocol {source}"
        )
    return _construct(_class_in(*located))


def _construct(cls: type[Protocol[Any]]) -> Protocol[Any]:
    try:
        return cls()
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{cls.__name__}() raised {type(error).__name__}: {error}; "
            "declare its settings with cholla.Parameter"
        ) from error


def _class_in(path: Path, name: str) -> type[Protocol[Any]]:
    module = _module_of(path)
    found = {
        key: cls
        for key, cls in vars(module).items()
        if isinstance(cls, type) and issubclass(cls, Protocol) and cls is not Protocol
    }
    if not found:
        raise InputError(f"{path} defines no subclass of cholla.Protocol")
    if not name:
        # A shipped protocol that the file builds on is not the one meant.
        found = {k: cls for k, cls in found.items() if cls.__module__ == module.__name__} or found
    if not name and len(found) > 1:
        raise InputError(f"write {path}:Name, where Name is one of {listing(found)}")
    if name and name not in found:
        raise InputError(f"{path}: {unknown('protocol', name, found)}")
    return found[name or next(iter(found))]


def _module_of(path: Path) -> ModuleType:
    file = path.resolve()
    try:
        return current_module(file)
    except NamedLikeALibrary as error:
        raise InputError(f"{path}: {error}") from None
    except SyntaxError as error:
        where = f"{Path(error.filename or path).name}:{error.lineno}"
        raise InputError(f"{where}: {error.msg}\n  {(error.text or '').strip()}") from None
    except (Exception, SystemExit) as error:
        if isinstance(error, OSError) and error.filename == str(file):
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
        theirs = [f.f_code.co_filename for f in frames if load_of(f.f_globals.get("__name__", ""))]
        why = PRIVATE_PREFIX.sub("", blame(error, theirs[-1] if theirs else str(file)))
        raise InputError(f"loading {path.name} raised {why}") from error


def source_files(protocol: Protocol[Any], survey: Survey) -> list[Path]:
    """Return the files that a surveyed protocol comes from, and those that they import."""
    load = load_of(type(protocol).__module__)
    if load:
        return with_helpers([load.file, *sorted(survey.files)], load.find)
    return with_helpers(sorted(survey.files), survey.find)


def protocol_name(source: ProtocolSource) -> str:
    if isinstance(source, str):
        return str(source)
    return source.__name__ if isinstance(source, type) else type(source).__name__


def protocol_reference(source: ProtocolSource) -> str:
    """Return what `--protocol` would take for this protocol."""
    if isinstance(source, str):
        return str(source)
    cls = source if isinstance(source, type) else type(source)
    for name, shipped in PROTOCOLS.items():
        if shipped is cls:
            return name
    file = getattr(inspect.getmodule(cls), "__file__", None) or "protocol.py"
    path = Path(file).resolve()
    near = path.is_file() and path.is_relative_to(Path.cwd().resolve())
    shown = path.relative_to(Path.cwd().resolve()).as_posix() if near else path.name
    return f"{shown}:{cls.__name__}"

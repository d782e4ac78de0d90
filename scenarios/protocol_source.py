"""Finding the protocol that a scenario or a flag names.

A protocol is given as an object, a class, a shipped name, or `file.py:Name`. Loading the last of
these runs code, which a data file must never cause by itself. So a name that was read from a file
is wrapped in `Mentioned`, and a `Mentioned` Python file is refused. The user allows it by naming
the same protocol, which replaces the wrapped name with a plain one.
"""

from __future__ import annotations

import inspect
import sys
from functools import lru_cache
from hashlib import blake2b
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

from cholla.protocols.catalogue import PROTOCOLS
from cholla.runtime.errors import InputError, blame, listing, unknown
from cholla.runtime.model.daemons import DAEMONS
from cholla.runtime.model.protocol import Protocol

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
    try:
        code = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    module = _execute(path.resolve(), code)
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


@lru_cache(maxsize=32)
def _execute(path: Path, code: bytes) -> ModuleType:
    """Run a file once for each content, under a name that can shadow no other module."""
    module = ModuleType(f"cholla_user_{blake2b(bytes(path) + code, digest_size=8).hexdigest()}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    # The file's folder goes last on the path, so that its helpers shadow no installed module.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        exec(compile(code, str(path), "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        where = f"{Path(error.filename or path).name}:{error.lineno}"
        raise InputError(f"{where}: {error.msg}\n  {(error.text or '').strip()}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"loading {path.name} raised {blame(error, str(path))}") from error
    return module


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


def files_of(source: ProtocolSource) -> list[Path]:
    """Return the file that a protocol is named by, if any."""
    return [*(protocol_file(source) or ())[:1]]

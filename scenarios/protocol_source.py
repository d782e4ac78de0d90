"""Finding the protocol that a scenario or a flag names."""

from __future__ import annotations

from typing import Any, TypeAlias

from protocols.catalogue import PROTOCOLS
from runtime.errors import InputError, unknown
from runtime.model import Protocol

ProtocolSource: TypeAlias = "str | type[Protocol[Any]] | Protocol[Any]"


def load_protocol(source: ProtocolSource) -> Protocol[Any]:
    if isinstance(source, Protocol):
        return source
    if isinstance(source, type) and issubclass(source, Protocol):
        return source()
    if not isinstance(source, str):
        raise InputError(f"a protocol is a name or a subclass of cholla.Protocol, not {source!r}")
    if source not in PROTOCOLS:
        raise unknown("protocol", source, PROTOCOLS)
    return PROTOCOLS[source]()


def protocol_name(source: ProtocolSource) -> str:
    if isinstance(source, str):
        return source
    return source.__name__ if isinstance(source, type) else type(source).__name__

"""Refusing a protocol's class that lacks something, or that contradicts itself."""

from __future__ import annotations

from typing import Any

from cholla.runtime.errors import InputError, unknown
from cholla.runtime.model.claims import has_liveness
from cholla.runtime.model.domains import Identifier
from cholla.runtime.model.inputs import inputs_of
from cholla.runtime.model.protocol import Protocol
from cholla.runtime.model.records import Record

_IDENTIFIERS = ("1 to n", "any")


def require_definitions(protocol: Protocol[Any]) -> None:
    cls = type(protocol)
    if not hasattr(protocol, "registers"):
        raise InputError(f"{cls.__name__} must set `registers` to its class of registers")
    for method in ("rule", "legitimate"):
        if getattr(cls, method) is getattr(Protocol, method):
            raise InputError(f"{cls.__name__} must define the method `{method}`")
    if isinstance(kind := protocol.identifiers, str) and kind not in _IDENTIFIERS:
        raise InputError(f"{cls.__name__}: {unknown('kind of identifiers', kind, _IDENTIFIERS)}")
    if not (isinstance(seconds := protocol.rule_timeout, int | float) and seconds > 0):
        raise InputError(f"{cls.__name__}.rule_timeout must be some seconds, not {seconds!r}")
    if (protocol.silent or protocol.silent is None) and has_liveness(protocol):
        raise InputError(f"{cls.__name__} defines `infinitely_often`, so it needs silent = False")


def require_anonymity(protocol: Protocol[Any], record: Record) -> None:
    """Refuse what would give an anonymous protocol identifiers after all."""
    name = type(protocol).__name__
    if type(protocol.anonymous) is not bool:
        raise InputError(f"{name}.anonymous must be True or False, not {protocol.anonymous!r}")
    domains = [record, *(each.domain for each in inputs_of(protocol).values())]
    has_some = any(type(part) is Identifier for each in domains for part in each.walk())
    if has_some or protocol.identifiers == "any":
        what = "an Identifier() in a domain" if has_some else 'identifiers = "any"'
        raise InputError(f"{name} is anonymous, so it cannot have {what}")

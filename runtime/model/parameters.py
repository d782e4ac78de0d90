"""Parameters: their values on a network, and the form that they take in files and flags."""

from __future__ import annotations

import ast
import copy
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from itertools import chain, repeat
from typing import Any

import attrs

from cholla.runtime.errors import InputError, unknown, whole_number
from cholla.runtime.model.network import Network
from cholla.runtime.model.parts import parts_of
from cholla.runtime.model.protocol import Parameter, Protocol, class_attributes

LARGEST_N = 10**12
COLLECTIONS = (tuple, list, set, frozenset)


def _declared(protocol: Protocol[Any]) -> dict[str, tuple[Parameter[Any], list[tuple[str, str]]]]:
    """Return each parameter, with the parts that have it and their names for it.

    A part's parameter keeps its name, unless that means something else too. It is then `part.name`.
    """
    cls = type(protocol)
    own = class_attributes(cls, Parameter)
    found: dict[str, Any] = {name: (parameter, []) for name, parameter in own.items()}
    theirs = {name: parameters_of(part.protocol) for name, part in parts_of(protocol).items()}
    for part, parameters in theirs.items():
        for name, parameter in parameters.items():
            namesakes = [each.get(name, parameter) for each in theirs.values()]
            is_clear = all(x is parameter for x in (*namesakes, getattr(cls, name, parameter)))
            entry = found.setdefault(name if is_clear else f"{part}.{name}", (parameter, []))
            entry[1].append((part, name))
    return found


def parameters_of(protocol: Protocol[Any]) -> dict[str, Parameter[Any]]:
    return {name: parameter for name, (parameter, _) in _declared(protocol).items()}


def with_parameters(protocol: Protocol[Any], values: Mapping[str, Any]) -> Protocol[Any]:
    """Return a copy of the protocol with these values set, in its parts too.

    The original is not changed, because its code may have cached results for its own values.
    """
    bound = copy.copy(protocol)
    for name in values.keys() - {"N"}:
        setattr(bound, name, values[name])
    if parts := parts_of(protocol):
        uses = [(name, *use) for name, (_, some) in _declared(protocol).items() for use in some]
        for key, part in parts.items():
            theirs = {inner: values[x] for x, whose, inner in uses if whose == key and x in values}
            setattr(bound, key, part.as_copy_of(with_parameters(part.protocol, theirs)))
        bound.bound_parts = tuple(getattr(bound, key) for key in parts)
    return bound


def is_plain(value: object) -> bool:
    """Return whether a file holds this value as it is."""
    return type(value) in (bool, int, float, str)


def parameter_values(
    protocol: Protocol[Any], given: Mapping[str, Any], network: Network
) -> tuple[dict[str, Any], dict[str, Parameter[Any]]]:
    """Return every value, N among them; and the parameters that were left to follow the network."""
    declared, names = parameters_of(protocol), len(network.nodes)
    highest = max(network.nodes, default=0)
    for name in given:
        if name != "N" and name not in declared:
            raise unknown("parameter", name, ["N", *declared])
    bound = whole_number("N", given.get("N", highest), network.n, LARGEST_N)
    if bound < names:
        raise InputError(f"with those who join there are {names:,} processes, but N = {bound:,}")
    if bound < highest:
        raise InputError(f"a process has the identifier {highest:,}, but N = {bound:,}")
    values, following, network = {"N": bound}, {}, attrs.evolve(network, N=bound)
    for name, parameter in declared.items():
        value = given.get(name, vars(protocol).get(name))
        values[name] = parameter_value(name, parameter, value, network)
        if value is None and callable(parameter.default):
            following[name] = parameter
    return values, following


def parameter_value(name: str, declared: Parameter[Any], given: Any, network: Network) -> Any:
    """Return the given value, decoded and validated; or the default if none is given."""
    default = declared.default(network) if callable(declared.default) else declared.default
    if given is None:
        return default
    if type(given) is not type(default):
        given = decoded_value(given, default, name)
        kinds = (type(default), type(given))
        if default is not None and kinds[0] is not kinds[1] and kinds != (float, int):
            raise InputError(f"parameter {name} must be of type {kinds[0].__name__}: {given!r}")
    if declared.minimum is not None and given < declared.minimum:
        raise InputError(f"parameter {name} must be at least {declared.minimum}, not {given}")
    return given


def value_in_flag(text: str) -> Any:
    """Return the number or truth value that a flag's text gives, or else the text."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def decoded_value(data: Any, model: Any, name: str) -> Any:
    """Read data as a value of the same kind as `model`."""
    if isinstance(model, Enum) and isinstance(data, str):
        members = type(model).__members__
        if (member := data.removeprefix(f"{type(model).__name__}.")) not in members:
            raise InputError(f"parameter {name}: {unknown('member', data, members)}")
        return members[member]
    if isinstance(model, COLLECTIONS) and isinstance(data, str):
        with suppress(ValueError, SyntaxError):
            data = ast.literal_eval(data)
    if not isinstance(data, COLLECTIONS):
        return None if data == {} else data
    kind = type(model) if type(model) in COLLECTIONS else tuple
    models = list(model) if isinstance(model, COLLECTIONS) else []
    paired = zip(data, chain(models, repeat(models[-1] if models else None)), strict=False)
    return kind(decoded_value(item, like, name) for item, like in paired)


def encoded_value(value: Any) -> Any:
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, COLLECTIONS):
        items = list(map(encoded_value, value))
        return sorted(items, key=repr) if isinstance(value, set | frozenset) else items
    return {} if value is None else value if is_plain(value) else repr(value)


def saved_value(name: str, declared: Parameter[Any], value: Any, network: Network) -> Any:
    """Return a value as a file would have it, or None where the default says it as well."""
    if is_plain(value):
        return value
    for data in (None, encoded_value(value)):
        with suppress(InputError):
            if (read := parameter_value(name, declared, data, network)) is value or read == value:
                return data
    raise InputError(f"parameter {name} cannot be saved: no file can hold {value!r}")

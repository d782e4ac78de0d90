"""Parameters that take several values in a sweep. Each such parameter is an *axis*."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from typing import Any

import attrs

from cholla.graphs.ranges import numbers_in
from cholla.runtime.errors import InputError
from cholla.runtime.model.parameters import COLLECTIONS, decoded_value, value_in_flag
from cholla.sweeping.columns import plain_value
from cholla.sweeping.rows import Plain


@attrs.frozen
class Flags:
    """What the `--param` flags of one name say. Only the parameter can tell what a comma means."""

    texts: list[str]


def _with_ranges(values: Collection[Any], defaults: Collection[Any]) -> Iterator[Any]:
    is_number = all(type(default) in (int, float) for default in defaults)
    for value in values:
        is_range = is_number and isinstance(value, str) and ".." in value
        yield from numbers_in(value) if is_range else [value]


def _each(given: Any, defaults: Collection[Any]) -> list[Any]:
    takes_several = any(isinstance(default, (*COLLECTIONS, range)) for default in defaults)
    if isinstance(given, Flags):
        texts = given.texts if takes_several else ",".join(given.texts).split(",")
        return [value_in_flag(text.strip()) for text in texts if text.strip()]
    is_ambiguous = takes_several or any(default is None for default in defaults)
    is_listed = isinstance(given, list | tuple | range) and not is_ambiguous
    return list(given) if is_listed or isinstance(given, Iterator) else [given]


def values_of(name: str, given: Any, defaults_of: Callable[[str], list[Any]]) -> list[Any]:
    """Return the values that a sweep gives a parameter.

    `defaults_of` gives its default in each protocol. That may run their code, and so is asked only
    where the meaning depends on it.
    """
    if isinstance(given, Flags) and len(given.texts) == 1 and "," not in given.texts[0]:
        given = value_in_flag(given.texts[0])
    if type(given) in (bool, int, float):
        return [given]
    defaults = defaults_of(name)
    values = list(_with_ranges(_each(given, defaults), defaults))
    if not values:
        raise InputError(f"the parameter {name} needs at least one value")
    if len(values) > 1 and any(value is None for value in values):
        raise InputError(f"the values of {name} cannot include None; give the default's value")
    return values


def as_in_rows(name: str, values: list[Any], default: Any) -> list[Plain]:
    """Return an axis's values as the rows will have them, which must tell them apart."""
    shown: dict[Plain, None] = {}
    for value in values:
        is_decoded = type(value) is type(default)
        plain = plain_value(value if is_decoded else decoded_value(value, default, name))
        if plain in shown:
            raise InputError(f"the value {plain} of {name} is given twice")
        shown[plain] = None
    return list(shown)

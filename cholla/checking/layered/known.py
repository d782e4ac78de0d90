"""The Python that is known to treat a stand-in exactly as it treats the value it stands for.

Whatever is not listed here is unknown, and a rule that uses it is given real values instead.
"""

from __future__ import annotations

import bisect
import builtins
import collections
import collections.abc
import enum
import functools
import heapq
import itertools
import math
import operator
import typing
from fractions import Fraction
from types import ModuleType, NoneType
from typing import Any

import attrs

from cholla.runtime.model import options
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.sets import SortedSet

PLAIN_TYPES = frozenset({NoneType, bool, int, float, str, bytes, Fraction, range, type(...)})
"""Values that never change, and hold no other value."""

INSTRUCTIONS = (
    *("BINARY_", "BUILD_", "CALL", "COMPARE_OP", "CONTAINS_OP", "CONVERT_VALUE", "COPY"),
    *("DELETE_FAST", "DELETE_SUBSCR", "DICT_", "END_", "EXTENDED_ARG", "FOR_ITER", "FORMAT_"),
    *("GET_ITER", "GET_LEN", "GET_YIELD_FROM_ITER", "JUMP", "KW_NAMES", "LIST_", "MAKE_"),
    *("LOAD_ASSERTION_ERROR", "LOAD_ATTR", "LOAD_CLOSURE", "LOAD_COMMON_CONSTANT", "LOAD_CONST"),
    *("LOAD_DEREF", "LOAD_FAST", "LOAD_GLOBAL", "LOAD_METHOD", "LOAD_SMALL_INT", "LOAD_SUPER_"),
    *("MAP_ADD", "MATCH_CLASS", "MATCH_SEQUENCE", "NOP", "NOT_TAKEN", "POP_ITER", "POP_JUMP"),
    *("POP_TOP", "PRECALL", "PUSH_NULL", "RAISE_VARARGS", "RERAISE", "RESUME", "RETURN_", "SEND"),
    *("SET_ADD", "SET_FUNCTION_ATTRIBUTE", "SET_UPDATE", "STORE_FAST", "STORE_SLICE"),
    *("STORE_SUBSCR", "SWAP", "TO_BOOL", "UNARY_", "UNPACK_", "YIELD_VALUE", "CLEANUP_THROW"),
)
"""How the names of the harmless instructions begin, in CPython 3.11 to 3.14."""

CONSTRUCTS = {
    "IS_OP": "`is` on something other than None, True, False, a class or a member of an Enum",
    "MATCH_MAPPING": "a mapping pattern",
    "PUSH_EXC_INFO": "`try`",
    "BEFORE_WITH": "`with`",
    "LOAD_SPECIAL": "`with`",
    "IMPORT_NAME": "`import`",
    "LOAD_BUILD_CLASS": "`class`",
    "STORE_ATTR": "an assignment to an attribute",
    "STORE_GLOBAL": "`global`",
    "STORE_DEREF": "`nonlocal`",
}
"""What a user would call some of the other instructions."""

MUTATORS = frozenset(
    {
        *("add", "append", "appendleft", "clear", "discard", "extend", "insert", "pop", "popitem"),
        *("popleft", "remove", "reverse", "setdefault", "sort", "update"),
        *("difference_update", "intersection_update", "symmetric_difference_update"),
    }
)
"""Methods that change a container. Among formulas, whose order is open, that has no meaning."""

SPECIAL_NAMES = frozenset({"__class__", "__getitem__", "__contains__", "__init__", "__name__"})
"""The attributes with two underscores on each side that a rule may name."""


def _members(module: ModuleType, names: str = "", but: str = "") -> list[Any]:
    chosen = names.split() or [name for name in vars(module) if not name.startswith("_")]
    return [getattr(module, name) for name in chosen if name not in but.split()]


_CALLABLES = {
    id(known): known
    for known in (
        *_members(builtins, "abs all any bool dict divmod enumerate filter float format frozenset"),
        *_members(builtins, "getattr hash int isinstance issubclass iter len list map max min"),
        *_members(builtins, "next object pow print range repr reversed round set slice sorted"),
        *_members(builtins, "bin chr hex ord str sum super tuple type zip NotImplemented"),
        *_members(bisect),
        *_members(collections, "Counter OrderedDict defaultdict deque"),
        *_members(collections.abc, "Collection Container Iterable Mapping Sequence Set"),
        *_members(enum, "Enum IntEnum StrEnum"),
        *_members(functools, "partial reduce"),
        *_members(heapq, "heapify heappop heappush merge nlargest nsmallest"),
        *_members(itertools),
        *_members(math),
        *_members(operator, but="is_ is_not is_none is_not_none methodcaller iand ior isub ixor"),
        *_members(typing, "Generic Protocol cast"),
        *_members(options, "action any_of chance"),
        *(attrs.evolve, Fraction, FrozenMap, SortedSet, NoneType),
    )
}


def is_known_callable(value: object) -> bool:
    """Say whether this function or class of a library may be handed stand-ins."""
    is_exception = isinstance(value, type) and issubclass(value, BaseException)
    return id(value) in _CALLABLES or (is_exception and value.__module__ == "builtins")

"""The Python that is known to treat a stand-in exactly as it treats the value it stands for.

Whatever is not listed here is unknown, and a rule that uses it is given real values instead.
"""

from __future__ import annotations

import ast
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

INERT_NODES = frozenset(
    {
        *(ast.Assign, ast.AnnAssign, ast.AugAssign, ast.NamedExpr, ast.Delete, ast.Expr, ast.Pass),
        *(ast.If, ast.IfExp, ast.For, ast.While, ast.Break, ast.Continue, ast.Assert, ast.Raise),
        *(ast.FunctionDef, ast.Lambda, ast.arguments, ast.arg, ast.keyword, ast.Starred),
        *(ast.Return, ast.Yield, ast.YieldFrom, ast.Load, ast.Store, ast.Del),
        *(ast.Constant, ast.JoinedStr, ast.FormattedValue, ast.Subscript, ast.Slice),
        *(ast.Tuple, ast.List, ast.Set, ast.Dict),
        *(ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp, ast.comprehension),
        *(ast.Match, ast.match_case, ast.MatchValue, ast.MatchSingleton, ast.MatchSequence),
        *(ast.MatchStar, ast.MatchAs, ast.MatchOr, ast.BoolOp, ast.BinOp, ast.UnaryOp),
        *(ast.boolop.__subclasses__() + ast.operator.__subclasses__()),
        *(ast.unaryop.__subclasses__() + ast.cmpop.__subclasses__()),
    }
)
"""The kinds of syntax that are harmless as they stand. `reading` looks closer at a few others."""

CONSTRUCTS: dict[type[ast.AST], str] = {
    ast.Is: "`is` on something other than None, True, False, a class or a member of an Enum",
    ast.MatchMapping: "a mapping pattern",
    ast.Try: "`try`",
    ast.TryStar: "`try`",
    ast.With: "`with`",
    ast.Import: "`import`",
    ast.ImportFrom: "`import`",
    ast.ClassDef: "`class`",
    ast.AsyncFunctionDef: "`async`",
    ast.Global: "`global`",
    ast.Nonlocal: "`nonlocal`",
}
"""What a user would call some of the other kinds."""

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
        *_members(options, "action any_of chance first_of then"),
        *(attrs.evolve, Fraction, FrozenMap, SortedSet, NoneType),
    )
}


def is_known_callable(value: object) -> bool:
    """Say whether this function or class of a library may be handed stand-ins."""
    is_exception = isinstance(value, type) and issubclass(value, BaseException)
    return id(value) in _CALLABLES or (is_exception and value.__module__ == "builtins")

"""Where imports lead, and which of those places hold the user's code. Nothing here runs any."""

from __future__ import annotations

import ast
import os
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import machinery, metadata
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

IMPORTING_FUNCTIONS = ("import_module", "__import__")
_LOADERS = (
    (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
    (machinery.SourceFileLoader, machinery.SOURCE_SUFFIXES),
)


class Import(NamedTuple):
    """One import, as the arguments of `__import__`. `module` is None if a run computes it."""

    module: str | None
    names: tuple[str, ...] = ()
    level: int = 0


def imports_in(tree: ast.AST) -> Iterator[Import]:
    for node in ast.walk(tree):
        match node:
            case ast.Import(aliases):
                yield from (Import(alias.name) for alias in aliases)
            case ast.ImportFrom(module, aliases, level):
                yield Import(module or "", tuple(alias.name for alias in aliases), level)
            case ast.Call(ast.Name(name) | ast.Attribute(_, name)) if name in IMPORTING_FUNCTIONS:
                match node.args:
                    case [ast.Constant(str(module))]:
                        yield Import(module)
                    case _:
                        yield Import(None)


def imports_of(file: Path) -> list[Import]:
    """Return a file's imports. One that cannot be read has none, and fails when it is loaded."""
    try:
        return list(imports_in(ast.parse(file.read_bytes())))
    except (OSError, SyntaxError, ValueError):
        return []


def spec_in(folders: Iterable[str | Path], name: str) -> ModuleSpec | None:
    """Find a module in these folders, as Python would, but from what they hold right now."""
    portions: list[str] = []
    for folder in folders:
        spec = machinery.FileFinder(os.path.abspath(folder), *_LOADERS).find_spec(name)
        if spec and spec.loader:
            return spec
        portions += spec.submodule_search_locations or () if spec else ()
    namespace = ModuleSpec(name, None, is_package=True)
    namespace.submodule_search_locations = portions
    return namespace if portions else None


def programs_spec(name: str) -> ModuleSpec | None:
    """Find what `import name` gives the user's own program. The name has no dot."""
    with suppress(ImportError, ValueError):
        return find_spec(name)
    return None


def is_always_a_library(name: str) -> bool:
    return name == "cholla" or name in sys.stdlib_module_names


@cache
def _installed_in(folder: Path) -> frozenset[str]:
    """Return the names of what a package manager has put in a folder, as `pip --target` does."""
    lists = (each.read_text("RECORD") or "" for each in metadata.distributions(path=[str(folder)]))
    return frozenset(row.split(",")[0].split("/")[0] for rows in lists for row in rows.splitlines())


def holds_libraries(folder: str | Path) -> bool:
    is_pythons = Path(folder).is_relative_to(sysconfig.get_path("stdlib"))
    return is_pythons or not {"site-packages", "dist-packages"}.isdisjoint(Path(folder).parts)


def places_of(spec: ModuleSpec) -> list[Path]:
    """Return a module's file, or a package's folders."""
    return [Path(each) for each in spec.submodule_search_locations or filter(None, [spec.origin])]


@cache
def is_compiled(place: Path) -> bool:
    """Say whether a module or package has machine code, which can be neither run twice nor sent."""
    if (place / "__init__.py").is_file():
        return any(map(is_compiled, place.iterdir()))
    return place.name.endswith(tuple(machinery.EXTENSION_SUFFIXES))


def is_installed(spec: ModuleSpec) -> bool:
    """Say whether a top-level module lies among libraries, or is compiled."""
    return any(
        holds_libraries(place) or place.name in _installed_in(place.parent) or is_compiled(place)
        for place in places_of(spec)
    )


def is_library(spec: ModuleSpec) -> bool:
    """Say whether a top-level module is Python's, Cholla's, installed or compiled."""
    return is_always_a_library(spec.name) or is_installed(spec)


def _files_along(spec: ModuleSpec | None, parts: list[str]) -> Iterator[Path]:
    """Yield the files of a module, of its submodule `parts[0]`, and so on."""
    if spec and spec.origin and spec.origin.endswith(".py"):
        yield Path(spec.origin).resolve()
    if spec and parts:
        yield from _files_along(spec_in(spec.submodule_search_locations or (), parts[0]), parts[1:])


def _modules_beside(file: Path) -> list[Path]:
    packages = (init.parent for init in file.parent.glob("*/__init__.py"))
    return [*file.parent.glob("*.py"), *(f for each in packages for f in each.rglob("*.py"))]


def with_helpers(files: Iterable[Path], find: Callable[[str], ModuleSpec | None]) -> list[Path]:
    """Return these files, and the user's files that they import, directly or not.

    `find` gives the user's top-level module of a name. A file that computes the name of a module
    may mean any that lies beside it.
    """
    found = list(dict.fromkeys(files))
    for file in found:
        for module, names, level in imports_of(file):
            if module is None:
                found += [helper for helper in _modules_beside(file) if helper not in found]
                continue
            parts = module.split(".") if module else []
            if level:
                package = file.parents[min(level, len(file.parents)) - 1]
                start = spec_in([package.parent], package.name)
            else:
                start = find(parts.pop(0)) if parts else None
            for name in names or [""]:
                helpers = _files_along(start, [*parts, name] if name else parts)
                found += [helper for helper in helpers if helper not in found]
    return found

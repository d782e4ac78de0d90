"""Running a protocol's file, with helper modules that are its alone.

A process has one module of each name, but two protocols may each have a `rules.py`, and an edited
one must be run again. So each `Load` has a package of its own, such as `cholla_user_5e1f_0`. Its
modules get an `__import__` that turns `import rules` into an import from that package, also inside
a function. Python's own machinery does the rest. They are compiled from source, because a cached
.pyc can be stale after an edit within the same second.
"""

from __future__ import annotations

import builtins
import io
import linecache
import re
import sys
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from hashlib import blake2b
from importlib import import_module
from importlib.machinery import BuiltinImporter, FrozenImporter, ModuleSpec, SourceFileLoader
from importlib.util import decode_source, module_from_spec
from itertools import count, takewhile
from pathlib import Path
from types import ModuleType
from typing import Any

from cholla.runtime.errors import InputError
from cholla.scenarios.user_code import importlib_standin
from cholla.scenarios.user_code.places import (
    holds_libraries,
    imports_of,
    is_always_a_library,
    is_compiled,
    is_installed,
    is_library,
    places_of,
    programs_spec,
    spec_in,
    with_helpers,
)
from cholla.scenarios.user_code.reads import watch

PRIVATE_PREFIX = re.compile(r"cholla_user_[0-9a-f]+_\d+\.?")

_loads: dict[str, Load] = {}
_numbers = count()


class NamedLikeALibrary(InputError):
    """A helper has the name of a library, which it would hide from some code and not from other."""


def load_of(module_name: str) -> Load | None:
    """Return the load that a module belongs to, if it belongs to one."""
    return _loads.get(module_name.partition(".")[0])


def _packages_around(file: Path) -> list[Path]:
    """Return the folders of the packages that a file lies in, the outermost first."""
    folders = [*takewhile(lambda up: (up / "__init__.py").is_file(), file.parents)][::-1]
    if not folders or is_always_a_library(top := folders[0].name):
        return []
    # In tree/, `import tree` means tree/tree.py, unless the program can import the package.
    is_known = getattr(programs_spec(top), "origin", None) == str(folders[0] / "__init__.py")
    return folders if is_known or not spec_in([file.parent], top) else []


class _Finder:
    """Python's way to the modules of every load."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        if not (load := load_of(name)):
            return None
        parent, _, last = name.rpartition(".")
        spec = load.find(last) if parent == load.name else spec_in(path or (), last)
        return spec and _renamed(spec, name)


class _Loader(SourceFileLoader):
    """Runs one file of a load."""

    def exec_module(self, module: ModuleType) -> None:
        load, file = _loads[self.name.partition(".")[0]], Path(self.path)
        load.reads.add(file)
        status, text = file.stat(), file.read_bytes()
        code = compile(text, self.path, "exec", dont_inherit=True)
        # Tracebacks and proofs read the source from here, where an older text may linger.
        lines = io.StringIO(decode_source(text).removesuffix("\n") + "\n").readlines()
        linecache.cache[self.path] = (status.st_size, status.st_mtime, lines, self.path)
        vars(module)["__builtins__"] = {**vars(builtins), "__import__": load.do_import}
        exec(code, vars(module))


def _renamed(found: ModuleSpec, name: str) -> ModuleSpec:
    """Return the spec under which a load takes a module that was found."""
    is_source = isinstance(found.loader, SourceFileLoader)
    loader = _Loader(name, str(found.origin)) if is_source else found.loader
    spec = ModuleSpec(name, loader, origin=found.origin)
    spec.submodule_search_locations = found.submodule_search_locations
    spec.has_location = found.origin is not None
    return spec


class Load:
    """One execution of a protocol's file and of the helpers that it imports.

    Attributes:
        reads: The files that were run, and those that their code has opened.
        shared: The helpers that are not run, but taken from the user's program.
    """

    def __init__(self, file: Path, shared: Collection[str] = ()) -> None:
        self.file, self.shared = file, shared
        self.name = (
            f"cholla_user_{blake2b(bytes(file), digest_size=8).hexdigest()}_{next(_numbers)}"
        )
        self.reads = watch(self.name)
        self._packages = _packages_around(file)
        self._folders: list[str | Path] = [file.parent, *sys.path]
        self._path_before: list[str] | None = None
        self._is_own: dict[str, bool] = {}

    def run(self) -> ModuleType:
        """Run the protocol's file, and return its module."""
        module = self._executed()
        # An import in a rule has not happened yet, and one in a `try` may have hidden its error.
        for file in with_helpers([self.file], self.find):
            for name, _, level in imports_of(file):
                if name and not level:
                    self._refuse_namesake(name.partition(".")[0])
        return module

    def _executed(self) -> ModuleType:
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(0, _Finder)
        _loads[self.name] = self
        sys.modules[self.name] = module_from_spec(ModuleSpec(self.name, None, is_package=True))
        parts = [self.name, *self._own_package(), self.file.stem.replace(".", "_")]
        with self._keeping_sys_path():
            if len(parts) > 2:
                return import_module(".".join(parts).removesuffix(".__init__"))
            loader = _Loader(".".join(parts), str(self.file))
            spec = ModuleSpec(loader.name, loader, origin=loader.path)
            spec.has_location = True
            module = sys.modules[spec.name] = module_from_spec(spec)
            loader.exec_module(module)
            return module

    def _own_package(self) -> list[str]:
        """Return the packages around the file, if it imports from them. Else they are not run."""
        names = [folder.name for folder in self._packages]
        if not names or names[0] in self.shared or "." in "".join((*names, self.file.stem)):
            return []
        tops = [(i.level, (i.module or "").partition(".")[0]) for i in imports_of(self.file)]
        return names if any(level or top == names[0] for level, top in tops) else []

    @contextmanager
    def _keeping_sys_path(self) -> Iterator[None]:
        """Keep for this load the folders that its files add to `sys.path`, and for no other."""
        self._path_before = before = list(sys.path)
        try:
            yield
        finally:
            self._folders, self._path_before = self._searched(), None
            sys.path[:] = before + [p for p in sys.path if p not in before and holds_libraries(p)]

    def _searched(self) -> list[str | Path]:
        """Return the folders to look in, in the order of `python file.py`."""
        if (before := self._path_before) is None:
            return [*self._folders, *sys.path]
        added = Counter(sys.path) - Counter(before)
        return [*takewhile(added.get, sys.path), self.file.parent, *added, *before]

    def find(self, name: str) -> ModuleSpec | None:
        """Find the user's top-level module of this name. No helper shadows a library."""
        if is_always_a_library(name) or name == "__main__":
            return None
        if self._packages and name == self._packages[0].name:
            return spec_in([self._packages[0].parent], name)
        theirs = programs_spec(name)
        if theirs and is_library(theirs):
            return None
        # An editable install may be in none of the folders.
        elsewhere = [place.parent for place in places_of(theirs)] if theirs else []
        spec = spec_in([*self._searched(), *elsewhere], name)
        return None if spec and any(map(is_compiled, places_of(spec))) else spec

    def _refuse_namesake(self, name: str) -> None:
        """Refuse an import that means a helper to `python file.py`, and a library to this load."""
        beside = self.file.parent
        spec = spec_in(
            [*takewhile(lambda folder: folder != beside, self._searched()), beside], name
        )
        if not spec or not spec.loader or is_installed(spec) or self.find(name):
            return
        is_built_in = BuiltinImporter.find_spec(name) or FrozenImporter.find_spec(name)
        place = places_of(spec)[0]
        is_in_own_package = place.parent == beside and self._own_package()
        if not (
            name in ("cholla", "__main__") or is_built_in or place == self.file or is_in_own_package
        ):
            raise NamedLikeALibrary(
                f"`import {name}` may mean your {place} or the library {name}. Rename yours"
            )

    def _expose_if_compiled(self, name: str) -> None:
        """Put the folder of a compiled helper on `sys.path`, where local workers find it too."""
        spec = spec_in(self._searched(), name)
        for place in filter(is_compiled, places_of(spec) if spec else ()):
            for path in filter(None, [sys.path, self._path_before]):
                path += {str(place.parent)} - {*path}

    def do_import(
        self,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> ModuleType:
        """Do what `__import__` does, but take the user's modules from this load."""
        top = name.partition(".")[0]
        if not level and top not in self._is_own:
            self._refuse_namesake(top)
            if top not in self.shared and not load_of(top) and self.find(top):
                self._is_own[top] = True
            elif top in sys.modules:
                self._is_own[top] = False
            else:
                self._expose_if_compiled(top)
        if level or not self._is_own.get(top):
            module = builtins.__import__(name, globals, locals, fromlist, level)
            return importlib_standin if module is sys.modules["importlib"] else module
        try:
            module = builtins.__import__(f"{self.name}.{name}", fromlist=fromlist)
        except ImportError as error:
            error.msg = PRIVATE_PREFIX.sub("", str(error))
            raise
        return module if fromlist else sys.modules[f"{self.name}.{top}"]

    def helpers(self) -> dict[str, ModuleType]:
        """Return the modules that have been run, by the names under which they were imported."""
        modules = list(sys.modules.items())
        prefix = f"{self.name}."
        return {n.removeprefix(prefix): module for n, module in modules if n.startswith(prefix)}

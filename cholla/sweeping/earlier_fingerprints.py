"""The fingerprints of users' code in results that were stored up to release 4.

Such a fingerprint holds the text of a protocol's file and of the modules beside it, or else the
text of the protocol's classes. It proves that the code is the same only if there is no other code.
Stored files depend on how it is computed, so that must not change.
"""

from __future__ import annotations

import ast
import builtins
import inspect
import symtable
import sys
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType

from cholla.protocols.catalogue import PROTOCOLS
from cholla.runtime.model.parameters import parameters_of
from cholla.scenarios.user_code.survey import module_name_of
from cholla.sweeping.subjects import Subject, hashed, text_of


def _imported_names(file: Path) -> Iterator[str]:
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _recorded_files(main: Path) -> list[Path]:
    files = [main]
    for file in files:
        for name in sorted(set(_imported_names(file)) - {"cholla"}):
            beside = [main.with_name(f"{name}.py"), *sorted(main.with_name(name).glob("**/*.py"))]
            files += [helper for helper in beside if helper.is_file() and helper not in files]
    return files


def _recorded_classes(subject: Subject) -> list[type]:
    classes = (*type(subject.protocol).__mro__, getattr(subject.protocol, "registers", object))
    left_out = ("cholla", "builtins", "typing")
    return [cls for cls in classes if cls.__module__.partition(".")[0] not in left_out]


def earlier_fingerprint(subject: Subject) -> str | None:
    """Return a protocol's fingerprint as it was stored. None if it was taken from bytecode."""
    if subject.is_shipped:
        return subject.fingerprint
    if subject.file:
        return hashed([text_of(file) for file in _recorded_files(subject.file)])
    own = vars(subject.unbound)
    parameters = ascii({name: own.get(name) for name in parameters_of(subject.unbound)})
    try:
        return hashed([parameters, *map(inspect.getsource, _recorded_classes(subject))])
    except (OSError, TypeError):
        return None


def _left_out_of_files(subject: Subject, others: Sequence[Subject]) -> Iterator[str]:
    assert subject.file
    recorded = [file.resolve() for file in _recorded_files(subject.file)]
    yield from (file.name for file in subject.files if file not in recorded)
    # The protocols of one sweep shared their helpers of one name.
    theirs = [file for other in others for file in other.files if file != other.file]
    for file in subject.files[1:]:
        if any(twin.name == file.name and text_of(twin) != text_of(file) for twin in theirs):
            yield f"which {file.name} was run"


def _global_names(cls: type) -> list[str]:
    """Return the names that a class's text uses, and does not define."""
    header = "from __future__ import annotations\nif True:\n"
    source = header + textwrap.indent(inspect.getsource(cls), " ", lambda line: True)
    tables = [symtable.symtable(source, "", "exec")]
    for table in tables:
        tables += table.get_children()
    symbols = (symbol for table in tables for symbol in table.get_symbols())
    return sorted({s.get_name() for s in symbols if s.is_global() and s.is_referenced()})


def _left_out_of_classes(subject: Subject) -> Iterator[str]:
    survey, recorded = subject.survey, _recorded_classes(subject)
    yield from (cls.__name__ for cls in survey.classes if cls not in recorded)
    yield from (code.co_name for code in survey.textless)
    yield from survey.late_imports
    yield from ["the modules that it imports"] * (not survey.is_complete)
    own, parameters = vars(subject.protocol), parameters_of(subject.protocol)
    yield from (name for name in own if name not in parameters or callable(own[name]))
    for cls in recorded:
        space = vars(sys.modules[cls.__module__])
        for name in _global_names(cls):
            # A name that is nowhere is a variable of the function that made the class.
            value = space.get(name, vars(builtins).get(name))
            is_named = isinstance(value, ModuleType) or getattr(value, "__name__", None) == name
            is_a_librarys = is_named and not survey.is_users(module_name_of(value))
            is_recorded = any(value is each for each in (*recorded, PROTOCOLS))
            if not (is_a_librarys or is_recorded or name.startswith("__")):
                yield name


def left_out(subjects: Sequence[Subject]) -> list[str]:
    """Return what the rows depend on, although the earlier fingerprints do not."""
    names: list[str] = []
    for subject in subjects:
        if subject.file:
            names += _left_out_of_files(subject, [s for s in subjects if s is not subject])
        elif not subject.is_shipped:
            names += _left_out_of_classes(subject)
    return list(dict.fromkeys(names))

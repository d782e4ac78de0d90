"""Which lines, branches and actions of a rule a search has reached. coverage.py traces them."""

from __future__ import annotations

import ast
import inspect
import json
import os
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from types import CodeType, FunctionType, ModuleType
from typing import Any

import coverage

from cholla.runtime.model.protocol import Protocol

Arcs = dict[str, set[tuple[int, int]]]
"""By file, the steps from one line to the next that were taken."""

_LINES_TRACED_IN_FULL = 60
_LONGEST_STRIDE = 12


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _is_the_users(function: FunctionType) -> bool:
    module, file = function.__module__ or "", function.__code__.co_filename
    if module.startswith("cholla."):
        return module.startswith("cholla.protocols.")
    return (
        os.path.isfile(file)
        and "site-packages" not in file
        and not file.startswith(os.path.dirname(os.__file__))
    )


def functions_of(protocol: Protocol[Any]) -> list[FunctionType]:
    """Return the rule, and the methods and functions that it names, directly or not."""
    classes, rule = type(protocol).__mro__, inspect.unwrap(type(protocol).rule)
    found = (
        [rule]
        if isinstance(rule, FunctionType) and os.path.isfile(rule.__code__.co_filename)
        else []
    )
    for function in found:
        names = {name for code in _codes(function.__code__) for name in code.co_names}
        named = [function.__globals__.get(name) for name in sorted(names)]
        with suppress(ValueError):
            named += [cell.cell_contents for cell in function.__closure__ or ()]
        for name in sorted(names):
            named += [vars(module).get(name) for module in named if isinstance(module, ModuleType)]
            defined = [vars(cls)[name] for cls in classes if name in vars(cls)]
            named += defined if "super" in names else defined[:1]
        for value in named:
            value = inspect.unwrap(value) if callable(value) else value
            if isinstance(value, FunctionType) and value not in found and _is_the_users(value):
                found.append(value)
    return found


class Tracer:
    """Traces the files of a rule.

    Attributes:
        stride: Of this many lots one is traced, since a long rule is slow under tracing.
    """

    def __init__(self, protocol: Protocol[Any]) -> None:
        self._functions = functions_of(protocol)
        self._lines: dict[str, set[int]] = {}
        for function in self._functions:
            code = function.__code__
            lines = {line for part in _codes(code) for _, _, line in part.co_lines() if line}
            # The line of `def` runs on import, before anything is traced.
            self._lines.setdefault(os.path.realpath(code.co_filename), set()).update(
                lines - {code.co_firstlineno}
            )
        size = sum(map(len, self._lines.values()))
        self.stride = 1 if size <= _LINES_TRACED_IN_FULL else min(size // 16, _LONGEST_STRIDE)
        self._measuring: coverage.Coverage | None = None

    def _coverage(self) -> coverage.Coverage:
        measuring = coverage.Coverage(
            data_file=None, config_file=False, branch=True, include=list(self._lines)
        )
        measuring.set_option(
            "run:disable_warnings",
            ["no-data-collected", "already-imported", "trace-changed", "no-sysmon"],
        )
        return measuring

    @contextmanager
    def tracing(self, arcs: Arcs) -> Iterator[None]:
        """Put into `arcs` all that this tracer has seen so far."""
        if not self._lines:
            yield
            return
        self._measuring = measuring = self._measuring or self._coverage()
        with measuring.collect():
            yield
        data = measuring.get_data()
        arcs.update({file: set(data.arcs(file) or ()) for file in data.measured_files()})

    def missed(self, arcs: Arcs) -> tuple[list[str], list[str]]:
        """Return the lines that never ran, and the branches never taken between lines that did."""
        if not arcs:
            return [], []
        merged = self._coverage()
        merged.get_data().add_arcs(arcs)
        with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            merged.json_report(
                list(self._lines), str(report := Path(folder, "report.json")), ignore_errors=True
            )
            files = json.loads(report.read_text())["files"]
        lines, branches = [], []
        for file, found in files.items():
            ours, name = self._lines.get(os.path.realpath(file), set()), Path(file).name
            never = set(found["missing_lines"])
            lines += [f"{name}:{line}" for line in sorted(never & ours)]
            branches += [
                f"{name}:{start} → {end if end > 0 else 'return'}"
                for start, end in found["missing_branches"]
                if start in ours and never.isdisjoint((start, end))
            ]
        return lines, branches

    def action_names(self) -> set[str]:
        """Return the names that the rule's source gives to `action`."""
        names = set()
        for function in self._functions:
            with suppress(OSError, SyntaxError):
                for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(function)))):
                    match node:
                        case ast.Call(
                            ast.Name("action") | ast.Attribute(_, "action"),
                            [ast.Constant(str(name)), *_],
                        ):
                            names.add(name)
        return names

"""Finding which lines, branches and actions of a rule a search has reached.

The run itself is never traced. Instead the views that the rule saw are kept, and the rule is
applied to them again under `sys.settrace`, in a separate thread. A trace function belongs to one
thread, so this does not disturb a debugger or a coverage tool.

The trace is a set of *arcs*, each a step from one line to the next. coverage.py is used only to
read the source, and to say which lines and branches the arcs leave out.
"""

from __future__ import annotations

import ast
import json
import linecache
import sys
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import lru_cache
from operator import is_
from pathlib import Path
from tempfile import TemporaryDirectory
from types import FrameType, FunctionType
from typing import Any

from cholla.runtime.model.bytecode import codes_in
from cholla.runtime.model.options import settled
from cholla.runtime.model.outside import Outside
from cholla.runtime.model.protocol import Protocol
from cholla.runtime.model.reach import Reach
from cholla.runtime.model.trees import nodes_of
from cholla.runtime.model.view import AnonymousView, View

Arcs = dict[str, set[tuple[int, int]]]
"""By `_key` of a function, the steps from one line to the next that were taken."""

_LINES_TRACED_IN_FULL = 60
_LONGEST_STRIDE = 12
_MOST_VIEWS_KEPT = 5_000


def _key(function: FunctionType) -> str:
    """Return a name for a function that is the same in a worker, where its file name is lost."""
    code = function.__code__
    return f"{function.__globals__.get('__name__')}.{code.co_qualname}:{code.co_firstlineno}"


class Tracer:
    """Traces the rule of a protocol, and the user's functions that it names, directly or not.

    Attributes:
        stride: One batch in this many is traced, since a long rule is slow under tracing.
    """

    def __init__(self, protocol: Protocol[Any]) -> None:
        self._reach = Reach(protocol)
        self._functions = self._reach.functions
        self._lines: dict[str, set[int]] = {}
        for function in self._functions:
            code = function.__code__
            lines = {line for part in codes_in(code) for _, _, line in part.co_lines() if line}
            # The line of `def` runs on import.
            self._lines.setdefault(code.co_filename, set()).update(lines - {code.co_firstlineno})
        size = sum(map(len, self._lines.values()))
        self.stride = 1 if size <= _LINES_TRACED_IN_FULL else min(size // 16, _LONGEST_STRIDE)
        self._outside = Outside(protocol)
        self._kept: list[Callable[[], Any]] = []
        self._met: dict[Hashable, tuple[Any, ...]] = {}
        self._arcs: Arcs = {_key(function): set() for function in self._functions}
        self._arcs_of = {
            id(code): self._arcs[_key(function)]
            for function in self._functions
            for code in codes_in(function.__code__)
        }

    def note(self, rule: Callable[[View[Any]], Any], view: View[Any]) -> None:
        """Keep a copy of a view, so that the rule can be traced on it later, and only once."""
        granted = (rule, view.constants, view.granted, view.inputs, view.edges)
        who = view.ports if isinstance(view, AnonymousView) else view.id
        place = (who, view.N, view.is_leader, view.predecessor, view.successor)
        key = (place, view.stored, *view.neighbours.items())
        try:
            earlier = self._met.setdefault(key, granted)
        except TypeError:  # A register holds a value outside its domain, which the run will report.
            earlier = granted
        if earlier is not granted:
            if all(map(is_, earlier, granted)):
                return
            self._met[key] = granted
        again = view.copy()
        again.memo = None
        self._kept.append(lambda: settled(rule(again), again.stored, again.picked))
        if len(self._kept) >= _MOST_VIEWS_KEPT:
            self.arcs()

    def arcs(self) -> Arcs:
        """Trace the rule on the views that were kept, and return all arcs taken so far."""
        kept, self._kept, self._met = self._kept, [], {}
        self._reach.clear_caches()
        thread = threading.Thread(target=self._trace, args=(kept,), daemon=True)
        with self._outside.as_at_first():
            thread.start()
            thread.join()
        return self._arcs

    def _trace(self, evaluations: list[Callable[[], Any]]) -> None:
        inherited = sys.gettrace()
        with suppress(Exception):  # An audit hook may forbid it, which `missed` then reports.
            sys.settrace(self._entered)
            for evaluate in evaluations:
                with suppress(BaseException):
                    evaluate()
            sys.settrace(inherited)

    def _entered(self, frame: FrameType, event: str, argument: object) -> Any:
        """Return the trace function for a new frame, or None if its code is not the rule's."""
        if (arcs := self._arcs_of.get(id(frame.f_code))) is None:
            return None
        last = frame.f_lineno

        def stepped(frame: FrameType, event: str, argument: object) -> Any:
            nonlocal last
            if event == "line":
                arcs.add((last, last := frame.f_lineno))
            elif event == "return":
                arcs.add((last, -frame.f_code.co_firstlineno))
            return stepped

        return stepped

    def missed(self, arcs: Arcs) -> tuple[list[str] | None, list[str] | None, str | None]:
        """Return the lines that never ran, and the branches never taken between lines that did.

        What cannot be told is None, and then the third part says why.
        """
        if not any(arcs.values()):
            return None, None, "the rule is no Python function, or tracing is forbidden here"
        lines: list[str] = []
        branches: list[str] = []
        why = None
        for file, ours in sorted(self._lines.items()):
            keys = (_key(f) for f in self._functions if f.__code__.co_filename == file)
            taken = frozenset(arc for key in keys for arc in arcs.get(key, ()))
            name = Path(file).name
            never, forks = ours.difference(*taken), list[Any]()
            if analysed := _analysed("".join(linecache.getlines(file)), taken):
                never, forks = analysed
            else:
                why = f"there is no source of {name} to find branches in"
            lines += [f"{name}:{line}" for line in sorted(never & ours)]
            branches += [
                f"{name}:{start} → {end if end > 0 else 'return'}"
                for start, end in forks
                if start in ours and never.isdisjoint((start, end))
            ]
        return lines, branches if branches or not why else None, why

    def has_seen_all(self, arcs: Arcs) -> bool:
        """Say whether the arcs leave nothing out, so that more tracing could show nothing new."""
        lines, branches, _ = self.missed(arcs)
        return lines == [] and not branches

    def action_names(self) -> set[str]:
        """Return the names that the rule's source gives to `action`."""
        names = set()
        for function in self._functions:
            for node in nodes_of(function) or ():
                match node:
                    case ast.Call(
                        ast.Name("action") | ast.Attribute(_, "action"),
                        [ast.Constant(str(name)), *_],
                    ):
                        names.add(name)
        return names


@lru_cache(maxsize=32)
def _analysed(source: str, taken: frozenset[tuple[int, int]]) -> tuple[set[int], list[Any]] | None:
    """Return the lines and branches that the arcs miss, or None if the source is unusable.

    coverage.py reads a temporary copy of the source, because the original may have an unusual name,
    or be a notebook's cell and no file at all.
    """
    import coverage

    with suppress(coverage.CoverageException, OSError), TemporaryDirectory() as folder:
        copy, report = Path(folder, "rule.py").resolve(), Path(folder, "report.json")
        copy.write_text(source, encoding="utf-8-sig")
        reader = coverage.Coverage(Path(folder, "data"), config_file=False, branch=True)
        reader.get_data().add_arcs({str(copy): taken or {(-1, -1)}})
        reader.json_report([str(copy)], str(report))
        (found,) = json.loads(report.read_text(encoding="utf-8"))["files"].values()
        return (set(found["missing_lines"]), found["missing_branches"]) if source else None
    return None

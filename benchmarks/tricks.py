"""What each speed trick is worth: ways to run without it, for `benchmarks.workloads`."""

from __future__ import annotations

from contextlib import AbstractContextManager, ExitStack, nullcontext
from typing import Any
from unittest.mock import patch

from cholla.protocols.mvs import algorithm2, cycle, tree
from cholla.runtime.model.view import View
from cholla.runtime.monitor.measures import Measures
from cholla.scenarios import running


def _walk_the_domains(measures: Measures, view: View[Any], new: Any, round: int) -> bytes:
    """The least that a move would cost without the generated comparison."""
    record, scope = measures.instance.record, measures.instance.scopes[view.id]
    return ascii((record.complaint(new, scope), record.flat(new), record.bits(new, scope))).encode()


_PATCHES: dict[str, list[tuple[Any, str, Any]]] = {
    "may_move_again": [(View, "may_move_again", property(lambda _: True, lambda *_: None))],
    "reuse": [(algorithm2, "reuse", lambda view, slot, function, *given: function(*given))],
    "shared": [
        (cycle, "_runs", cycle.Runs),
        (cycle, "_witness", cycle.Witness),
        (cycle, "_election", cycle.Election),
        (tree, "_wave", tree.Wave),
        (tree, "_geometry", tree.Geometry),
    ],
    "Differ": [(Measures, "moved", _walk_the_domains)],
    "rare_collections": [(running, "rare_collections", nullcontext)],
}


def without(trick: str | None) -> AbstractContextManager[Any]:
    stack = ExitStack()
    for owner, name, plain in _PATCHES[trick] if trick else ():
        stack.enter_context(patch.object(owner, name, plain))
    return stack

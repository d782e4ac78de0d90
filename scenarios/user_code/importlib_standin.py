"""What a protocol's file gets for `importlib`, so that `import_module` finds its own helpers."""

from __future__ import annotations

import importlib
import importlib.util
import inspect
from typing import Any


def import_module(name: str, package: str | None = None) -> Any:
    """Import a module as an `import` statement of the caller would."""
    frame = inspect.currentframe()
    assert frame
    assert frame.f_back
    absolute = importlib.util.resolve_name(name, package)
    return frame.f_back.f_builtins["__import__"](absolute, fromlist=["__name__"])


def __getattr__(name: str) -> Any:
    return getattr(importlib, name)

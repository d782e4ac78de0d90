"""The errors for bad input, and helpers that keep the wording of messages uniform."""

from __future__ import annotations

import inspect
import math
import traceback
import unicodedata
from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches
from functools import wraps
from itertools import pairwise
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

P = ParamSpec("P")
R = TypeVar("R")


class InputError(ValueError):
    """Raised for bad input, such as an unknown name, a malformed file or a value out of range.

    The message names the cause, and is meant to be shown without a traceback. A protocol that fails
    to stabilize raises nothing: that is reported as a verdict.
    """


class Unsuitable(InputError):
    """The protocol is not meant for this graph. A search passes over such graphs."""


def unknown(what: str, given: object, known: Collection[str]) -> InputError:
    """Return the error for a name that is not among `known`, with the likeliest one."""
    folded = {name.casefold(): name for name in known}
    close = get_close_matches(str(given).casefold(), folded, n=1, cutoff=0.5)
    if close:
        return InputError(f"unknown {what} {given!r}; did you mean {folded[close[0]]!r}?")
    choices = f"; choose from {listing(known, 14)}" if known else ""
    return InputError(f"unknown {what} {given!r}{choices}")


def listing(items: Iterable[object], most: int = 12, separator: str = ", ") -> str:
    """Join items, cutting a long list short and saying so."""
    texts = [str(item) for item in items]
    if len(texts) <= most:
        return separator.join(texts)
    gap = "\n" if separator == "\n" else " "
    return f"{separator.join(texts[:most])}{gap}and {len(texts) - most:,} more"


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Return "1 move" or "2 moves"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def whole_number(key: str, value: object, low: int, high: int | None = None) -> int:
    """Return `value` if it is an integer in range; otherwise refuse it by name."""
    if type(value) is not int or value < low or (high is not None and value > high):
        span = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
        raise InputError(f"{key} must be a whole number {span}, not {value!r}")
    return value


def require_seconds(value: object) -> float:
    if isinstance(value, bool) or not (isinstance(value, int | float) and 0 < value < math.inf):
        raise InputError(f"time must be a number of seconds above 0, not {value!r}")
    return value


def is_a_mistake(error: BaseException) -> bool:
    """Say whether the code that an exception came out of is to blame for it.

    It is for any, `SystemExit` included, but for lack of memory and for what interrupted it:
    Ctrl-C, or another signal's handler, as when a test's time is up.
    """
    if isinstance(error, KeyboardInterrupt | MemoryError):
        return False
    # Python calls a handler with the frame that it interrupts, whatever kind of callable it is.
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    for caller, frame in pairwise(frames):
        names, rest, _, values = inspect.getargvalues(frame)
        more = values.get(rest) if rest else ()
        arguments = [*map(values.get, names), *(more if isinstance(more, tuple) else ())]
        if any(argument is caller for argument in arguments):
            return False
    return True


def line_of(error: BaseException, filename: str | None) -> str:
    """Return a further line for a message, with an exception's deepest line in the user's file."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if frame.filename == filename] or frames
    return "".join(f"\n  at {Path(f.filename).name}:{f.lineno}: {f.line}" for f in theirs[-1:])


def blame(error: BaseException, filename: str | None) -> str:
    """Describe an exception, pointing at its deepest line in the user's file."""
    return f"{type(error).__name__}: {error}{line_of(error, filename)}"


def printable(text: str) -> str:
    """Escape the characters that would steer a terminal or reorder the text around them."""
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1] if not c.isprintable() and unicodedata.category(c) != "Zs" else c
        for c in text
    )


def suggesting_keywords(function: Callable[P, R]) -> Callable[P, R]:
    """Decorate a function so that an unknown keyword raises `InputError`, with a suggestion."""
    known = inspect.signature(function).parameters

    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        for keyword in keywords:
            if keyword not in known:
                raise unknown("option", keyword, known)
        return function(*arguments, **keywords)

    async def awaited(*arguments: P.args, **keywords: P.kwargs) -> Any:
        return await cast("Any", checked(*arguments, **keywords))

    wrapper = awaited if inspect.iscoroutinefunction(function) else checked
    return cast("Callable[P, R]", wraps(function)(wrapper))

"""Showing results as pictures in a notebook. Importing this module turns that on."""

from __future__ import annotations

from scenarios.result import Result, picture

MOST_SHOWN = 1_000


@picture.register
def _(result: Result) -> str | None:
    from cholla.pictures.figures import result_picture

    return result_picture(result, "svg").decode() if result.n <= MOST_SHOWN else None

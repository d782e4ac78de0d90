"""The lines that say why: for a violation's offenders, and for what the user has asked about."""

from __future__ import annotations

from cholla.reports.lines import Line
from cholla.runtime.errors import InputError
from cholla.scenarios.result import Result
from cholla.scenarios.why.explaining import history_of, of_the_offenders
from cholla.scenarios.why.history import History

_MOST_UNASKED, MOST_ASKED = 10, 200
_MOST_MOVES_REPEATED = 300_000


def why_lines(result: Result, history: History | None = None) -> list[Line]:
    """Say how a violation came about. Without its `history`, the run is repeated for that."""
    # Only a pure rule can be asked what it would have done.
    if result.verdict != "violated" or not result.problem or result.problem.kind == "impure-rule":
        return []
    if not history and result.moves > _MOST_MOVES_REPEATED:
        return [("why", "the run is too long to repeat unasked; give --why and a vertex")]
    try:
        chain = of_the_offenders(history or history_of(result), result.problem)
    except InputError as error:
        return [("why", f"unknown: {error}")]
    return [("why", chain.in_words(_MOST_UNASKED))]

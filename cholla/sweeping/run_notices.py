"""The notices of a sweep's runs: each once, and no more of them than a person would read."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator

from cholla.runtime.errors import counted
from cholla.scenarios.wishes import Held, never_held
from cholla.sweeping.rows import SweepRow, unjudged_in

_MOST_ALIKE = 3
_MOST_OF_A_KIND = 20


def _shortened(notices: Collection[str], more: str) -> list[str]:
    """Return the notices in order, with few of those that differ only in their numbers."""
    alike: Counter[str] = Counter()
    kept = []
    for notice in sorted(notices):
        alike[wording := re.sub(r"\b\d[\d,.]*", "0", notice)] += 1
        kept += [notice] * (alike[wording] <= _MOST_ALIKE)
    del kept[_MOST_OF_A_KIND:]
    left_out = len(notices) - len(kept)
    return kept + [f"and {counted(left_out, 'more notice')} {more}"] * bool(left_out)


def _never_held(rows: Collection[SweepRow]) -> Iterator[str]:
    runs: dict[str, list[Held]] = {}
    for row in rows:
        runs.setdefault(row.protocol, []).append(row.sometimes)
    for protocol in sorted(runs):
        yield from never_held(protocol, runs[protocol]).values()


def run_notices(rows: Collection[SweepRow], others: Collection[str] = ()) -> list[str]:
    """Return what the rows say was not tested or judged, and then the runs' `others`."""
    unjudged = {sentence for row in rows for sentence in unjudged_in(row)}
    return [
        *_never_held(rows),
        *_shortened(unjudged, "of what was not judged; the column `problem` has them all"),
        *_shortened(set(others) - unjudged, "of single runs; `cholla run` gives those of a row"),
    ]

"""Running stored rows again before a sweep resumes, to see that they still come out the same.

A fingerprint cannot cover all that the user's code may depend on, such as a file that a rule reads
or a variable of the environment. A row that no longer repeats shows a change of any kind.
"""

from __future__ import annotations

import math
import re
import time
from collections.abc import Callable, Iterable, Iterator

from cholla.runtime.model.daemons import daemon_named
from cholla.runtime.spreadsheets import one_line
from cholla.sweeping.job import work
from cholla.sweeping.plan import Plan
from cholla.sweeping.rows import SweepRow

SECONDS = 2.0


def _repeats(stored: SweepRow, now: SweepRow) -> bool:
    if not daemon_named(stored.daemon).seeded:
        return (stored.verdict, now.verdict) != ("stabilized", "violated")
    if stored.verdict != now.verdict:
        return False
    # A spreadsheet may have rounded a digest that it took for a number.
    is_intact = re.fullmatch("(?=.*[a-df])[0-9a-f]{16}", stored.digest)
    is_same_run = stored.moves == now.moves and (stored.digest == now.digest or not is_intact)
    return (is_same_run and not _other_measure(stored, now)) or stored.verdict == "violated"


def _other_measure(stored: SweepRow, now: SweepRow) -> str | None:
    """Name a measure whose total differs, by more than a spreadsheet would have rounded it."""
    totals = (
        (name, total, now.measures.get(name, total)) for name, total in stored.measures.items()
    )
    return next((name for name, a, b in totals if not math.isclose(a, b, rel_tol=1e-4)), None)


def _sample(
    plan: Plan, rows: Iterable[SweepRow], written: float, notify: Callable[[str], None]
) -> Iterator[SweepRow]:
    """Yield a row of each of the user's protocols, and more while there is time.

    The order tries every graph and variant before a second seed, and short runs before long ones.
    """
    own = {one_line(s.label): s for s in plan.subjects if not s.is_shipped}
    judged = [r for r in rows if r.protocol in own and r.verdict in ("stabilized", "violated")]
    judged.sort(key=lambda row: (row.seed, row.moves or 0))
    end, tried, left = time.monotonic() + SECONDS, set(), []
    for row in judged:
        if row.protocol in tried and time.monotonic() >= end:
            left.append(row)
        else:
            tried.add(row.protocol)
            yield row
    # Only now have the runs shown which files they read.
    for label, subject in own.items():
        rest = [row for row in left if row.protocol == label]
        if rest and (file := next(subject.data_changed_since(written), None)):
            notify(f"{file.name} is newer than the results, so all rows of {label} are run again")
            yield from rest


def difference(
    plan: Plan,
    rows: Iterable[SweepRow],
    written: float,
    notify: Callable[[str], None],
    had_claims_judged: bool,
) -> str | None:
    """Name a stored row that now comes out otherwise. `written` is when the last was stored."""
    for stored in _sample(plan, rows, written, notify):
        now = work(plan.job_of(stored))
        if not _repeats(stored, now.row) and (had_claims_judged or not now.false_claim):
            how = "other moves" if now.row.verdict == stored.verdict else now.row.verdict
            if now.row.digest == stored.digest and (measure := _other_measure(stored, now.row)):
                how = f"another total of {measure}"
            return (
                f"it holds another sweep: {stored.protocol} on {stored.graph}, {stored.daemon}, "
                f"seed {stored.seed} was {stored.verdict}, and now gives {how}. Something that "
                "the protocol depends on has changed, such as a file that it reads"
            )
    return None

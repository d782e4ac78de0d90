"""The limits of `check`: the fixed ones as constants, and those that a user sets as `Limits`.

Limits in seconds are compared with estimates and not with the clock, unless they say otherwise, so
that a check gives the same result on every machine. A limit whose name ends in UNASKED bounds the
work on a figure that the user has not asked for.
"""

from __future__ import annotations

import math
import time as clock

import attrs

from cholla.runtime.errors import InputError, require_seconds, whole_number
from cholla.runtime.model.claims import Measure, require_measure
from cholla.runtime.model.domains import Interval
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.watchdog import OutOfTime

# Which cases are taken.
SEEDS = 10
MOST_PERMUTED = 9
"""The most vertices of a graph that is taken in every order of identifiers."""
SECONDS_FOR_INPUTS = 30
"""The time for all assignments of inputs on one graph; with `up_to`, on all graphs of one size."""
FEWEST_ASSIGNMENTS = 4
MOST_SAMPLED = 200
ALWAYS_CHOICES = 16
"""Up to this many choices of identifiers, and n + 1 at most, are taken whatever they cost."""

# Figures that nobody asked for.
SECONDS_UNASKED = 2
"""Counting them may take this much processor time, or as long as the verdict did. Nor is a slower
engine chosen for their sake, unless it is slower by less than this."""

# The explicit engine.
BUDGET = 1_000_000
MOST_BUDGET = 10_000_000
STEPS_FOR_EACH = 30
"""The budget counts configurations, and allows this many steps for each."""
MOST_PROCESSES = 2_000
MOST_CONFIGURATIONS = 450_000_000
MOST_JUDGED_ONE_BY_ONE = 50_000_000
MOST_VIEWS = 200_000_000
MOST_JOINT_STEPS = 2_000_000_000
MOST_STEPS = 100_000_000_000
MOST_STEPS_WITH_CHANCE = 2_000_000_000
MOST_LISTED_STEPS = 100_000_000
MOST_IN_A_CHAIN = 2**25
"""The most numbers in one array of a `Chain`, which averages over synchronous draws."""
ROUNDS_UNASKED = 50_000_000
"""A limit on steps times `words_for(n)`. Beyond it, counting rounds costs more than the proof."""
MOVES_UNASKED = 20_000_000
"""A limit on the number of steps, because counting moves goes through them all once more."""
MOST_SCHEDULED = 1_000_000
MOST_WORDS = 400_000_000
MOST_PROCESSES_IN_ROUNDS = 24
MOST_EXPECTED_IN_FLOATS = 1e8
"""Beyond so many expected steps, rounding alone can spoil the sixth digit."""
MOST_SOLVED_IN_DECIMALS = 300

# The symbolic engine.
MOST_VIEWS_IN_DIAGRAMS = 20_000_000
MOST_BITS = 2_000
MOST_NODES = 36_000_000
"""The most nodes that exist at one time. They take about 1.5 GB."""
MOST_WORK = 300_000_000
"""The most nodes that are made for one case, including those that are freed again."""
WORK_UNASKED = 1_000_000
MOST_SECONDS = 600
"""This limit is by the clock, since a single operation can work long and make no node."""
MOST_ASKED_AT_REST = 100_000
MAKE_IT_LOCAL = "write `legitimate` with cholla.everywhere or cholla.exactly_one"

# The layered engine.
MOST_VARIABLES = 1_000_000
MOST_EVALUATIONS = 5_000_000
MOST_WAYS = 512
"""The most branches of one formula in one round. One more is allowed for each neighbour."""
SMALL_DOMAIN = 64
"""The values of a domain up to this size are tracked one by one, and all tried in the audit."""
AUDITED_VARIABLES = 20_000
"""The audit's budget. Divided by the number of variables, it gives the views for each process."""

# Links under `async`.
MOST_IN_FLIGHT = 64
SECONDS_FOR_A_SECOND_CELL = 30
"""What a check with 2 values in each link may take, by estimate, if nobody asked for it."""
VIEWS_TO_FIND_READS = 2_000_000
VIEWS_TO_FIND_READS_FROM_A_START = 50_000
"""With more views than these, a link's cells hold every register, whether it is read or not."""


class TooLarge(InputError):
    """A case or a figure is beyond a limit. An engine raises this to decline it."""


@attrs.frozen
class Limits:
    """The limits and options that the user sets for a check.

    Attributes:
        budget: The most configurations to reach from a start.
        cap: The highest value of an unbounded integer; by default, see `cap_of`.
        rounds, steps: Whether to count rounds, and steps and moves, however long that takes.
        measure: The measure in which the reported worst case is the longest.
        worst_case: Whether that execution is wanted, however long it takes to find.
        figures: Whether to find out how long convergence can take at all.
        engine: The name of the only engine to use, or None to choose one for each case.
        seconds: The most seconds, by estimate, that an engine may spend on a case.
        time: The most seconds, by the clock, for the whole check.
        in_flight: Under `async`, the most values that a link holds.
        deadline: The `time.time()` at which `time` is over. Workers receive it with the limits.
    """

    budget: int = BUDGET
    cap: int | None = None
    rounds: bool = False
    figures: bool = True
    engine: str | None = None
    steps: bool = False
    seconds: float = math.inf
    measure: Measure = "steps"
    time: float | None = None
    in_flight: int | None = None
    deadline: float = math.inf
    worst_case: bool = False

    def __attrs_post_init__(self) -> None:
        whole_number("budget", self.budget, 1, MOST_BUDGET)
        require_measure(self.measure)
        if self.in_flight is not None:
            whole_number("in_flight", self.in_flight, 1, MOST_IN_FLIGHT)
        if self.time is not None and self.deadline == math.inf:
            object.__setattr__(self, "deadline", clock.time() + require_seconds(self.time))

    def require_time(self) -> None:
        if clock.time() > self.deadline:
            raise OutOfTime(f"the time of {self.time:g} s ran out")

    def cap_of(self, domain: Interval, scope: Scope) -> int:
        """Return the highest value to which an unbounded register is followed."""
        low, high = map(math.ceil, domain.ends(scope))
        return int(high + 3 * (high - low + 1) + scope.N) if self.cap is None else self.cap


class Hurried(TooLarge):
    """An engine has used up its case's `patience`, and stops so that another can try."""


class Uncounted(TooLarge):
    """A figure that nobody asked for would take too long to count."""

    def __init__(self, figure: str) -> None:
        flag = "--rounds" if figure == "rounds" else "--steps"
        super().__init__(f"{figure} take long to count here; {flag} does so")
        self.figure = figure

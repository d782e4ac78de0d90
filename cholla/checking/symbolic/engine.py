"""Which cases the symbolic engine takes, and how it ends when its diagrams grow too large."""

from __future__ import annotations

import math
from contextlib import closing

from cholla.checking import limits
from cholla.checking.engine import Case, CaseResult, Report
from cholla.checking.limits import MAKE_IT_LOCAL, Hurried, TooLarge
from cholla.checking.symbolic.order import best_order
from cholla.runtime.errors import listing
from cholla.runtime.model.daemons import EXACTLY_CHECKED
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.local import local_of
from cholla.runtime.model.outside import Outside
from cholla.runtime.model.starts import start_configuration
from cholla.runtime.model.verdict import ignoring_mistakes

_SECONDS_FOR_A_CASE = 0.05
_SECONDS_FOR_A_VIEW = 1e-5
_SECONDS_FOR_A_NODE = 5e-7
_SMALL = 10**5
_VIEWS_TRIED = 20


def _order(case: Case) -> tuple[float, list[int]]:
    bits = {v: magnitude * math.log2(10) for v, magnitude in case.magnitudes.items()}
    return best_order(case.instance.network, bits)


def _draws(instance: Instance) -> bool:
    """Return whether the rule draws in a few sampled configurations, so as to decline early."""
    dice = Dice(0, "chance")
    with Outside(instance.protocol).as_at_first(), ignoring_mistakes():
        for _ in range(1 + _VIEWS_TRIED // instance.network.n):
            config = start_configuration(instance, "small", dice)
            if any(
                len(o) > 1 for v in config for o in instance.options(instance.true_view(v, config))
            ):
                return True
    return False


class Symbolic:
    """The symbolic engine. It estimates its cost from the width of the best variable order."""

    name = "symbolic"

    def cost(self, case: Case) -> float:
        protocol, n = case.instance.protocol, case.instance.network.n
        if case.stale:
            raise TooLarge(f"it takes only the daemons {listing(EXACTLY_CHECKED)}")
        if case.start is not None:
            raise TooLarge("it takes every configuration, and no single start")
        if case.instance.ghosts:
            raise TooLarge("it takes no ghost register")
        if case.is_infinite:
            raise TooLarge("it takes no unbounded or rational register")
        if not (protocol.silent or local_of(protocol)):
            raise TooLarge(f"it needs a local specification; {MAKE_IT_LOCAL}")
        if case.views > limits.MOST_VIEWS_IN_DIAGRAMS:
            raise TooLarge(
                f"it stops at {limits.MOST_VIEWS_IN_DIAGRAMS:,} views, summed over the processes"
            )
        if sum(case.magnitudes.values()) * math.log2(10) + n > limits.MOST_BITS:
            raise TooLarge(f"it stops at {limits.MOST_BITS:,} bits in a configuration")
        if (width := _order(case)[0]) > limits.MOST_NODES:
            raise TooLarge("the graph is too dense for its diagrams")
        if _draws(case.instance):
            raise TooLarge("it takes no rule with chance")
        nodes = width * n**2 * math.log2(width)
        return _SECONDS_FOR_A_CASE + case.views * _SECONDS_FOR_A_VIEW + nodes * _SECONDS_FOR_A_NODE

    def shortfall(self, case: Case) -> float:
        """Return infinity if the explicit engine takes the case and would report more.

        Of the claims, this engine judges only bounds. It counts rounds and moves only where they
        equal the steps.
        """
        daemon, words = case.daemon, 2 ** min(max(case.instance.network.n - 6, 0), 99)
        are_cheap = case.limits.figures and case.size * words <= limits.ROUNDS_UNASKED
        lacks = (
            case.has_claims_on_each_step
            or ((are_cheap or case.asks("rounds")) and not daemon.all_move)
            or (case.asks("moves") and not daemon.one_mover)
        )
        return math.inf if lacks and case.rival else 0

    def settle(self, case: Case, report: Report) -> CaseResult:
        # Loading the library takes time that the other engines need not pay.
        from oxidd.util import DDMemoryError

        from cholla.checking.symbolic.diagrams import Diagrams, OutOfWork
        from cholla.checking.symbolic.encoding import Encoding, bits_for, register_sizes
        from cholla.checking.symbolic.judging import Judging
        from cholla.checking.tables import Tables

        tables = Tables(case.instance, report, takes_chance=False)
        bits = sum(bits_for(size) for sizes in register_sizes(tables).values() for size in sizes)
        seconds = min(case.limits.seconds, case.patience)
        is_hurried = case.patience < min(case.limits.seconds, limits.MOST_SECONDS)
        with closing(Diagrams(bits, case.size < _SMALL, report)) as diagrams:
            # Work is counted alike on every machine. The clock is for the operation that explodes.
            diagrams.allow(seconds / _SECONDS_FOR_A_NODE, 3 * case.patience)
            try:
                return Judging(case, Encoding(tables, _order(case)[1], diagrams)).result()
            except DDMemoryError:
                return CaseResult(
                    undecided=f"the diagrams grew beyond {diagrams.most_nodes:,} nodes"
                )
            except TooLarge as error:
                if is_hurried and isinstance(error, OutOfWork):
                    raise Hurried from None
                return CaseResult(undecided=f"the symbolic engine gave up: {error}")

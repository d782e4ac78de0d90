"""The rulings on each claim, added up over the cases."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection
from typing import Any

from cholla.checking.engine import CaseResult, Ruling
from cholla.runtime.errors import counted


def _slack(ruling: Ruling) -> float:
    """Return how far a worst case stays below its bound; infinity if that is not known."""
    if ruling.limit is None or ruling.worst is None:
        return float("inf")
    return ruling.limit - ruling.worst


class Rulings:
    """The verdicts on the protocol's claims. A claim holds only if it holds in every case.

    The `wishes`, which are the names of the claims with `sometimes`, need only one case.

    Attributes:
        violated: The names of the claims whose failure the actors have confirmed.
    """

    def __init__(self, wishes: Collection[str]) -> None:
        self.violated: set[str] = set()
        self._wishes, self._fulfilled = wishes, set[str]()
        # For each claim, why it is undecided, and how often for that reason.
        self._unjudged: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._held: Counter[str] = Counter()
        self._tested: set[str] = set()
        self._open: set[str] = set()
        self._nearest: dict[int, dict[str, Ruling]] = {}

    def add(self, n: int, result: CaseResult) -> None:
        nearest = self._nearest.setdefault(n, {})
        for name, ruling in result.rulings.items():
            # Adding 0 still enters the claim's name, which `verdicts` relies on.
            self._held[name] += 0 if ruling.undecided or result.undecided or result.failure else 1
            if ruling.is_fulfilled:
                self._fulfilled.add(name)
            if not ruling.is_vacuous:
                self._tested.add(name)
            if ruling.undecided:
                self._open.add(name)
            if ruling.undecided and not (result.undecided or result.failure):
                size = counted(n, "vertex", "vertices")
                self._unjudged[name][f"the claim {name} on {size}: {ruling.undecided}"] += 1
            if ruling.limit is not None:
                nearest[name] = min(nearest.get(name, ruling), ruling, key=_slack)

    @property
    def names(self) -> Collection[str]:
        return self._held.keys()

    @property
    def are_all_violated(self) -> bool:
        return self._held.keys() <= {*self.violated, *self._wishes}

    @property
    def unfulfilled(self) -> list[str]:
        """The wishes that are true in no configuration, though each case was asked."""
        settled = self._fulfilled | self._open
        return [name for name in self._held if name in self._wishes and name not in settled]

    @property
    def unjudged(self) -> Counter[str]:
        """Each reason why a claim is undecided, with how often it applied."""
        reasons = (each for name, each in self._unjudged.items() if name not in self._fulfilled)
        return sum(reasons, Counter())

    def verdicts(self, cases: int, is_complete: bool) -> dict[str, str]:
        """Return each claim's verdict. A cited claim that some case did not judge is omitted."""
        verdicts = dict.fromkeys(self._held, "holds" if is_complete else "undecided")
        verdicts |= dict.fromkeys(self._open, "undecided")
        for name, held in self._held.items():
            if is_complete and held < cases and name not in self._open:
                del verdicts[name]
        for name in self._held.keys() & self._wishes:
            verdicts[name] = "holds" if name in self._fulfilled else "undecided"
        return verdicts | dict.fromkeys(sorted(self.violated), "violated")

    def vacuous(self) -> set[str]:
        """Return the names of the claims that applied to nothing in any case."""
        return self._held.keys() - self._tested

    def bounds(self, n: int) -> dict[str, Any]:
        """Return, for each bound, the figures of the case on n vertices that is nearest to it."""
        return {
            name: {
                "bound": ruling.limit,
                "worst": ruling.worst,
                "tight": None if ruling.worst is None else ruling.worst == ruling.limit,
            }
            for name, ruling in self._nearest[n].items()
        }

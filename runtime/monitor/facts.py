"""What is true of a run's present configuration, in the form that properties ask for.

Legitimacy is evaluated only on demand. If the specification is local, that is a predicate on each
process's view, it is evaluated again only for the processes whose views have changed.

Properties combine truths with `&`, `|` and `~`, so that the engines of `check` can share them. Here
false is therefore 0 and true is -1: `~` turns these into each other, which it does not do for False
and True.
"""

from __future__ import annotations

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.local import Predicate, local_of
from cholla.runtime.model.mistakes import DIFFERS, impure_specification
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken, Finding


class LiveFacts:
    """The `Facts` of one configuration, which may change in place.

    Call `changed` for each process whose registers or neighbours change, and then `advance`.

    Attributes:
        still: Whether no process is enabled. The monitor sets it, since only the monitor knows.
        touched: The processes whose views changed between the last two calls of `advance`.
    """

    current = -1
    """These facts are of the true registers alone."""

    def __init__(self, instance: Instance, config: Configuration) -> None:
        self._instance, self._config = instance, config
        self._local = local_of(instance.protocol)
        self._shares: dict[int, int] = {}
        self._total = self.still = self._legitimate = 0
        self._changing: set[int] = set()
        self.touched, self._unasked = set(config), set(config)

    def changed(self, process: int) -> None:
        self._changing.update(self._instance.network.neighbours.get(process, ()), (process,))

    def advance(self) -> None:
        self.touched, self._changing = self._changing, set()
        self._unasked |= self.touched

    @property
    def legitimate(self) -> int:
        if self._unasked:
            self._legitimate = -self._is_legitimate()
            self._unasked = set()
        return self._legitimate

    def _is_legitimate(self) -> bool:
        instance, config, local = self._instance, self._config, self._local
        if local is None or instance.survivors:
            self._shares, self._total = {}, 0
            return instance.judge(config) is None
        for process in self._unasked:
            share = 0
            if process in config:
                view = instance.true_view(process, config)
                share = local.share(instance.count(local.predicate, view))
            self._total += share - self._shares.get(process, 0)
            self._shares[process] = share
        return self._total == local.wanted

    def holds(self, predicate: Predicate, process: int) -> int:
        view = self._instance.true_view(process, self._config)
        return -bool(self._instance.count(predicate, view))

    def breach(self, kind: str, wording: str, **figures: int) -> Broken:
        """Return the error for a property that fails here, with the specification's reason."""
        violation = self._instance.judge(self._config)
        if violation is None and not self.legitimate:
            raise impure_specification(self._instance.protocol.legitimate, DIFFERS)
        if violation is None:
            return Broken(Finding(kind, wording.format(why="it is legitimate", **figures)))
        message = wording.format(why=violation.message, **figures)
        return Broken(Finding(kind, message, violation.vertices))

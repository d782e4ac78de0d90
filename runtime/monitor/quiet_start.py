"""A start that a run has judged already, so that later runs from it judge only what they change."""

from __future__ import annotations

from collections.abc import Collection

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.local import local_of
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.monitor.measures import bits_in
from cholla.runtime.monitor.purity import PurityWatch


class QuietStart:
    """A configuration of a silent protocol that was found legitimate, with no process enabled."""

    def __init__(self, instance: Instance, config: Configuration) -> None:
        self.config, self.bits = config, bits_in(instance, config)
        self._neighbours = instance.network.neighbours

    def vouches_for(
        self, instance: Instance, config: Configuration, near: Collection[int], purity: PurityWatch
    ) -> bool:
        """Say whether a configuration is surely legitimate too. Only the views `near` may differ.

        It is if none does differ, or if those add as much to a local specification as they did.
        """
        network = instance.network
        if network.neighbours is not self._neighbours or network.down:
            return False
        if all(config[v] == self.config[v] for v in near):
            return True
        if not (local := local_of(instance.protocol)):
            return False
        now, then = (
            purity.counts(local.predicate, [instance.true_view(v, each) for v in near])
            for each in (config, self.config)
        )
        return sum(map(local.share, now)) == sum(map(local.share, then))

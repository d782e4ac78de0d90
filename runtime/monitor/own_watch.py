"""Following a run for all that its protocol declares: its claims of each kind, and its measures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs

from cholla.runtime.model.claims import Bound, Claim, Lemma
from cholla.runtime.model.disturbances import Disturbance
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.properties import Properties
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.monitor.claims import ClaimWatch, Standing
from cholla.runtime.monitor.configurations import ConfigurationWatch
from cholla.runtime.monitor.observer import Observer
from cholla.runtime.monitor.own_measures import OwnMeasures


class OwnWatch:
    """Has a part for each kind of thing that is `meant` for this run, and None for the others.

    Attributes:
        is_needed: Whether there is any such part. If not, it need not be told of moves and steps.
        actions: The movers of the step under way, each with its action. The monitor enters them.
    """

    def __init__(
        self,
        instance: Instance,
        config: Configuration,
        meant: Properties,
        judges_cited: bool,
        observers: Sequence[Observer],
    ) -> None:
        self._instance = instance
        of_steps = [claim for claim in meant.claims if isinstance(claim, Bound | Lemma)]
        of_steps = [claim for claim in of_steps if judges_cited or not claim.cited]
        self.claims = ClaimWatch(instance, config, of_steps) if of_steps else None
        self._configurations: ConfigurationWatch | None = None
        if meant.invariants or meant.wishes:
            watched = (instance, config, meant.invariants, meant.wishes)
            self._configurations = ConfigurationWatch(*watched)
        self.measures = OwnMeasures(instance, config, observers) if meant.measures else None
        self.is_needed = bool(self.claims or self._configurations or self.measures)
        self.actions: dict[int, str | None] = {}
        self._harmed: set[int] = set()
        self._is_unseen = True

    def begin_stretch(self, faults: Sequence[Disturbance], has_converged: bool) -> list[Claim]:
        """Begin a stretch with these lasting faults. Return the claims ruled out for good."""
        self.changed()
        if self.measures:
            self.measures.converged(has_converged)
        if not self.claims:
            return []
        self.claims.begin(faults)
        return self.claims.ruled_out_by([fault for fault in faults if fault.duration is None])

    def stepped(self) -> dict[int, str | None]:
        """Measure and judge the configuration after a step with moves, and return those."""
        if self.measures:
            self.measures.is_outdated = True
            self.measures.stepped()
        actions, self.actions = self.actions, {}
        if self._configurations:
            self._configurations.look(actions.keys)
        return actions

    def changed(self, *victims: int) -> None:
        """Note that something other than a move has changed the configuration or the network."""
        self._is_unseen = True
        self._harmed.update(victims)
        if self.measures:
            self.measures.is_outdated = True

    def look(self) -> None:
        """Judge a configuration that no step has led to: the start, or what faults have left."""
        harmed, self._harmed = self._harmed, set()
        if self._configurations and (self._is_unseen or self.actions):
            self._is_unseen = False
            self._configurations.look(lambda: harmed or self.actions)

    def answers(self, config: FrozenMap[int, Any]) -> list[Any]:
        """Return what the measures, and the claims about one configuration, would say of this."""
        return [
            *(self.claims.answers(config) if self.claims else ()),
            *(self._configurations.answers(config) if self._configurations else ()),
            *self._instance.measured(config),
        ]

    def standings(self) -> dict[str, Standing | None]:
        """Say how far the run has tested each claim; None for one that is not meant for it."""
        standings: dict[str, Standing | None] = {
            claim.name: None for claim in self._instance.properties.claims
        }
        if self.claims:
            self.claims.close()
        for watch in (self.claims, self._configurations):
            if watch:
                standings |= {name: attrs.evolve(each) for name, each in watch.standings.items()}
        return standings

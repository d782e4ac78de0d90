"""Asking the specification after each step. A local one costs only the moves' neighbourhoods."""

from __future__ import annotations

from collections.abc import Iterable

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.local import local_of
from cholla.runtime.model.protocol import Configuration


class Tally:
    def __init__(self, instance: Instance, config: Configuration) -> None:
        self._instance = instance
        self._config = config
        self._local = local_of(instance.protocol)
        self._shares: dict[int, int] = {}
        self._total = 0

    def is_legitimate(self, touched: Iterable[int]) -> bool:
        """`touched` are all whose views have changed since the last call."""
        instance, config, local = self._instance, self._config, self._local
        if local is None:
            return instance.judge(config) is None
        for process in touched:
            share = 0
            if process in config:
                view = instance.true_view(process, config)
                share = local.share(instance.count(local.predicate, view))
            self._total += share - self._shares.get(process, 0)
            self._shares[process] = share
        return self._total == local.wanted

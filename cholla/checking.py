"""`check`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import cholla.notebook  # noqa: F401
from scenarios.check.checking import Check, CheckResult
from scenarios.graphs.loading import GraphSource
from scenarios.protocol_source import ProtocolSource
from scenarios.scenario import Scenario


def check(
    protocol: ProtocolSource,
    graph: GraphSource,
    *,
    daemon: str | None = None,
    leader: Hashable | None = None,
    params: Mapping[str, Any] | None = None,
) -> CheckResult:
    """Settle a small instance: every configuration, and every choice of the daemon.

    Raises `InputError` if there are too many configurations.
    """
    scenario = Scenario(graph, protocol=protocol, daemon=daemon, leader=leader, params=params or {})
    return Check(scenario).perform()

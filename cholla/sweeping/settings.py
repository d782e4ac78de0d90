"""What a user asks of a sweep, be it in a file, by flags or from Python."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from cholla.faults.plan import Fault
from cholla.graphs.loading import GraphSource
from cholla.scenarios.protocol_source import ProtocolSource


def _listed(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list | tuple | range | Iterator) else (value,)


@attrs.frozen(kw_only=True)
class Settings:
    """The settings of a sweep, as in its file. With no daemons, each protocol uses its default."""

    graphs: Sequence[GraphSource] = attrs.field(default=(), converter=_listed)
    protocols: Sequence[ProtocolSource] = attrs.field(default=("mvs1",), converter=_listed)
    daemons: Sequence[str] = attrs.field(default=(), converter=_listed)
    corrupt: Sequence[int] = attrs.field(default=(0,), converter=_listed)
    seeds: int = 10
    start: str = "arbitrary"
    params: Mapping[str, Any] = attrs.Factory(dict)
    faults: Sequence[Fault] = attrs.field(default=(), converter=_listed)
    max_rounds: int | None = None
    expiry: int | None = None
    largest_component: bool = False
    graph_format: str | None = None
    attribute: Mapping[str, str] = attrs.Factory(dict)
    folder: Path = Path()

"""A scenario's `links`: the stale copies, and the updates in flight, at the start of a run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from cholla.runtime.errors import InputError, unknown
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import Delivery, link_of
from cholla.scenarios.scenario import Scenario

StaleLinks = Mapping[Delivery, Sequence[Any]]
"""By link: the receiver's copy, then the updates in flight. The last is the sender's true value."""

_LINK_KEYS = ("from", "to", "copy", "in_flight")


def as_links(instance: Instance, start: Configuration, stale: StaleLinks) -> list[dict[str, Any]]:
    """Return stale links as a scenario's `links` tables, the inverse of `stale_start`.

    Each table has only the registers that differ from the sender's.
    """
    tables = []
    for link, values in stale.items():
        truth, scope = start[link[0]], instance.scopes[link[0]]
        copy, *in_flight = (
            {
                name: field.domain.encode(getattr(value, name), scope)
                for name, field in instance.record.fields.items()
                if getattr(value, name) != getattr(truth, name)
            }
            for value in values
        )
        sender, receiver = (instance.network.nodes[v] for v in link)
        tables.append({"from": sender, "to": receiver, "copy": copy, "in_flight": in_flight})
    return tables


def stale_start(
    scenario: Scenario, instance: Instance, start: Configuration
) -> dict[Delivery, list[Any]]:
    """Return, for each link that `links` names, the receiver's copy and the updates in flight."""
    contents: dict[Delivery, list[Any]] = {}
    for number, table in enumerate(scenario.links, 1):
        try:
            link, values = _link_contents(table, instance, start)
            if link in contents:
                raise InputError("an earlier entry names the same link")
        except InputError as error:
            raise InputError(f"links: entry {number}: {error}") from None
        contents[link] = values
    return contents


def _link_contents(
    table: Mapping[str, Any], instance: Instance, start: Configuration
) -> tuple[Delivery, list[Any]]:
    for key in table:
        if key not in _LINK_KEYS:
            raise unknown("key", key, _LINK_KEYS)
    network, in_flight = instance.network, table.get("in_flight", [])
    sender, receiver = link_of(table, network)
    if receiver not in network.neighbours.get(sender, ()):
        ends = f"{network.titled(sender)} and {network.titled(receiver)}"
        raise InputError(f"{ends} are not neighbours")
    if not isinstance(in_flight, list | tuple):
        raise InputError(f"in_flight must be a list of tables of registers, not {in_flight!r}")
    truth, scope = start[sender], instance.scopes[sender]
    given = (table.get("copy", {}), *in_flight)
    values = [instance.record.given(truth, data, scope) for data in given]
    # A link ends with its sender's registers, or else nothing would ever correct the copy.
    return (sender, receiver), values if values[-1] == truth else [*values, truth]

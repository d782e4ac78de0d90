"""Finding the `sometimes` claims of a suite before it runs, so that each can be a test."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from cholla.protocols.catalogue import PROTOCOLS
from cholla.runtime.errors import InputError
from cholla.runtime.model.properties import properties_of
from cholla.scenarios.protocol_source import ProtocolSource, load_protocol
from cholla.scenarios.scenario_file import load_scenario
from cholla.suites.discovery import identity_of, protocol_of, scenarios_in


class Wish(NamedTuple):
    """A `sometimes` claim, with the names of its protocol and of all the scenarios of that."""

    protocol: str
    claim: str
    scenarios: list[str]


def _claims_of(source: ProtocolSource) -> list[str]:
    return [claim.name for claim in properties_of(load_protocol(source)).wishes]


def _may_have_some(source: ProtocolSource) -> bool:
    with suppress(InputError):
        return bool(_claims_of(source))
    return True  # A file of several protocols is loaded only once a scenario names one.


def wishes_in(
    folders: Iterable[Path], allowed: Sequence[str], is_ignored: Callable[[Path], bool]
) -> list[Wish]:
    """Return the claims of the protocols that the scenarios in these folders run."""
    if not any(map(_may_have_some, [*allowed, *PROTOCOLS])):
        return []
    found: dict[object, Wish] = {}
    describe: Callable[[Any], Any] = cache(lambda source: (identity_of(source), _claims_of(source)))
    for name in (name for name in scenarios_in(map(str, folders)) if not is_ignored(Path(name))):
        # Whatever is wrong with a scenario, its own test will say it.
        with suppress(Exception):
            (file, protocol), claims = describe(protocol_of(name, load_scenario(name), allowed))
            for claim in claims:
                wish = found.setdefault((file, protocol, claim), Wish(protocol, claim, []))
                wish.scenarios.append(name)
    return list(found.values())

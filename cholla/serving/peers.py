"""Where a process and its neighbours are, and the key that they share."""

from __future__ import annotations

import ipaddress
import os
import socket
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import trio

from cholla.runtime.errors import InputError
from cholla.runtime.files import PathLike
from cholla.runtime.model.network import Network
from cholla.runtime.network.wire import Address
from cholla.scenarios.scenario_file import read_toml

Peers = PathLike | Mapping[Any, str | tuple[str, int]]

_SHORTEST_KEY, _LONGEST_KEY = 16, 4096
_MAKE_A_KEY = "(umask 077; python -c 'import secrets; print(secrets.token_hex())' > key)"


class Place(NamedTuple):
    host: str
    port: int

    @property
    def is_loopback(self) -> bool:
        """No name but localhost is, since a lookup could give another answer next time."""
        with suppress(ValueError):
            return ipaddress.ip_address(self.host).is_loopback
        return self.host == "localhost"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _place(vertex: object, given: object) -> Place:
    is_pair = isinstance(given, tuple | list) and len(given) == 2
    text = str(Place(str(given[0]), given[1])) if is_pair else given  # type: ignore[index]
    with suppress(ValueError):
        if isinstance(text, str):
            parts = urlsplit(f"//{text.strip()}")
            if parts.hostname and parts.port and parts.netloc == text.strip() and "@" not in text:
                return Place(parts.hostname, parts.port)
    raise InputError(
        f'{vertex} needs an address and its port, such as "127.0.0.1:7001", not {given!r}'
    )


def places_of(peers: Peers, network: Network, process: int) -> dict[int, Place]:
    """Return the addresses of a process and of its neighbours. Those of others are only checked."""
    if not isinstance(peers, Mapping | str | os.PathLike):
        raise InputError(f"peers must be a file, or a dict of addresses by vertex, not {peers!r}")
    try:
        table = peers if isinstance(peers, Mapping) else read_toml(Path(peers))
        owners: dict[Place, int] = {}
        for vertex, given in table.items():
            if isinstance(given, Mapping):
                raise InputError(
                    f"{vertex} is a table; give each vertex a line such as "
                    'a = "127.0.0.1:7001", with no heading, and quote a name that has a dot'
                )
            v, place = network.identify(vertex), _place(vertex, given)
            if owners.setdefault(place, v) != v:
                raise InputError(f"{network.listing([owners[place], v])} both have {place}")
        places, needed = {v: x for x, v in owners.items()}, (process, *network.neighbours[process])
        if missing := [v for v in needed if v not in places]:
            raise InputError(f"there is no address for {network.listing(missing)}")
    except InputError as error:
        raise InputError(f"{'peers' if isinstance(peers, Mapping) else peers}: {error}") from None
    return {v: places[v] for v in needed}


def key_for(places: Mapping[int, Place], key_file: PathLike | None) -> bytes:
    """Return the shared key. Only on loopback may it be empty."""
    if key_file is None:
        if afar := [place for place in places.values() if not place.is_loopback]:
            raise InputError(
                f"{afar[0]} is beyond loopback, where anyone could send updates, so --key-file is "
                f"needed; make one with `{_MAKE_A_KEY}`, and copy it to each peer"
            )
        return b""
    if not isinstance(key_file, str | os.PathLike):
        raise InputError(f"key_file must be a file's name, not a {type(key_file).__name__}")
    try:
        with Path(key_file).open("rb") as file:
            key = file.read(_LONGEST_KEY + 1)
    except OSError as error:
        raise InputError(f"cannot read {key_file}: {error.strerror}") from None
    if len(key) > _LONGEST_KEY or len(key := key.strip()) < _SHORTEST_KEY:
        raise InputError(
            f"the key in {key_file} must have {_SHORTEST_KEY} to {_LONGEST_KEY:,} bytes; "
            f"make one with `{_MAKE_A_KEY}`"
        )
    return key


async def resolved(place: Place, family: int = socket.AF_UNSPEC) -> tuple[int, Address]:
    """Return an address's family, and the form in which sockets take it. IPv4 goes first."""
    try:
        found = await trio.socket.getaddrinfo(*place, family, socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        mixed = "; all addresses must be IPv4, or all IPv6" if family else ""
        raise InputError(f"cannot find {place}: {error}{mixed}") from None
    first = min(found, key=lambda each: each[0] != socket.AF_INET)
    return first[0], first[-1]

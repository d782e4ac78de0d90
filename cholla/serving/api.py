"""Setting up one served process."""

from __future__ import annotations

import logging
import secrets
from collections.abc import AsyncIterator, Callable, Hashable, Mapping
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any

import attrs
import trio

from cholla.graphs.loading import GraphSource
from cholla.runtime.errors import InputError, listing, printable, suggesting_keywords
from cholla.runtime.files import PathLike
from cholla.runtime.model.daemons import NETWORK
from cholla.runtime.model.timers import LONGEST_TIME
from cholla.runtime.network.bridge import Birth, Bridge, new_life
from cholla.runtime.network.datagrams import Codec, Flaw
from cholla.runtime.network.wire import TICK, Address, Wire, bound_socket
from cholla.scenarios.binding import Setting, start_of
from cholla.scenarios.protocol_source import ProtocolSource
from cholla.scenarios.running import sole_cause
from cholla.scenarios.scenario import Scenario, overridden
from cholla.scenarios.time_limits import refresh_period, require_time
from cholla.serving.peers import Peers, Place, key_for, places_of, resolved
from cholla.serving.process import Journal, ServedProcess, keep_going

_SHORTEST_TICK, _LONGEST_TICK = 0.001, 3600
_WHY = {
    Flaw.TOO_LARGE: "it is too large",
    Flaw.MALFORMED: "it is malformed",
    Flaw.OTHER_FORMAT: "it has another version of the format",
    Flaw.WRONG_KEY: "it was not made with this process's key",
    Flaw.OTHER_PROTOCOL: "its sender has another protocol, graph, leader or parameters",
    Flaw.NO_NEIGHBOUR: "it is from no neighbour, or not from that neighbour's address",
    Flaw.OUTSIDE_DOMAIN: "its registers lie outside their domains",
}


class Service:
    """One process, prepared. Bad input is refused here, before any socket is opened."""

    def __init__(
        self,
        scenario: Scenario,
        vertex: Hashable,
        peers: Peers,
        key_file: PathLike | None,
        tick: float,
        tell: Callable[[str], None],
    ) -> None:
        if not (type(tick) in (int, float) and _SHORTEST_TICK <= tick <= _LONGEST_TICK):
            raise InputError(
                f"tick must be {_SHORTEST_TICK} to {_LONGEST_TICK} seconds, not {tick!r}"
            )
        self._tick, self._tell = tick, tell
        # Peers must agree on ports and drawn inputs, so those do not follow this process's seed.
        setting = Setting(attrs.evolve(scenario, seed=0, daemon=NETWORK.name))
        self.instance = instance = setting.bind()
        self.process = process = instance.network.identify(vertex)
        self.places = places_of(peers, instance.network, process)
        self._key = key_for(self.places, key_file)
        require_time(NETWORK, scenario, instance)
        self._birth = Birth(
            registers=start_of(scenario, instance)[process],
            copies=dict.fromkeys(instance.network.neighbours[process]),
            life=new_life(),
            refresh=refresh_period(scenario, instance.expiry),
            seed=secrets.randbits(64),
        )
        for notice in setting.notices(instance):
            tell(notice)
        if not instance.expiry:
            # Only with some expiry can a view lack the neighbours that have yet to be heard.
            self.instance = setting.bind(expiry=LONGEST_TIME)

    def _on_drop(self, flaw: Flaw, source: Address) -> None:
        self._tell(f"dropped a datagram from {Place(*source[:2])}, since {_WHY[flaw]}")

    @asynccontextmanager
    async def open(self) -> AsyncIterator[ServedProcess]:
        instance, process, own = self.instance, self.process, self.places[self.process]
        family, address = await resolved(own)
        others = instance.network.neighbours[process]
        addresses = {u: (await resolved(self.places[u], family))[1] for u in others}
        if len({address, *addresses.values()}) <= len(addresses):
            raise InputError(f"two of {listing(self.places.values())} are the same address")
        try:
            udp = trio.socket.from_stdlib_socket(bound_socket(family, address))
        except OSError as error:
            raise InputError(f"cannot listen on {own}: {error.strerror}") from None
        codec, journal = Codec(instance, process, self._key), Journal()
        wire = Wire(udp, codec, process, addresses, not self._key, self._tick, self._on_drop)
        try:
            with udp:
                async with trio.open_nursery() as nursery:
                    bridge = Bridge(nursery, instance, wire, self._birth)
                    served = ServedProcess(instance, wire, bridge, journal)
                    journal.add(served.registers)
                    nursery.start_soon(keep_going, instance, bridge, served, journal)
                    yield served
                    nursery.cancel_scope.cancel()
        except BaseExceptionGroup as group:
            cause = sole_cause(group)
            raise cause from cause.__cause__
        finally:
            journal.close()


@suggesting_keywords
def serve(
    graph: GraphSource,
    vertex: Hashable,
    peers: Peers,
    *,
    protocol: ProtocolSource | None = None,
    key_file: PathLike | None = None,
    leader: Hashable | None = None,
    params: Mapping[str, Any] | None = None,
    expiry: int | None = None,
    refresh: int | None = None,
    tick: float = TICK,
    start: str = "clean",
    initial: Any = None,
    seed: int | None = None,
    largest_component: bool | None = None,
    graph_format: str | None = None,
    attribute: Mapping[str, str] | None = None,
) -> AbstractAsyncContextManager[ServedProcess]:
    """Run one process of a protocol over UDP, for as long as an `async with` block lasts.

    Args:
        graph: The whole graph, which must be the same for all processes.
        vertex: The one that this process is.
        peers: Each vertex's address, as in `{"a": "127.0.0.1:7001"}`; or a TOML file of those.
        key_file: Holds the secret that authenticates datagrams. It is required beyond loopback.
        tick: The seconds that a tick takes.
        start, seed: The kind of registers to start with, and the seed that draws them.
        initial: Registers to lay over those: a table of values, or whole registers.

    The other keywords are those of a `Scenario`. Notices are warnings of the logger `cholla`.

    Raises:
        InputError: For bad input, or if the registers outgrow a datagram.
        RuntimeError: If the rule has a mistake.
    """
    own = ("graph", "vertex", "peers", "key_file", "tick")
    keys = {key: value for key, value in dict(locals()).items() if key not in (*own, "own")}
    keys["initial"] = None if initial is None else {vertex: initial}

    def tell(notice: str) -> None:
        logging.getLogger("cholla").warning("%s", printable(notice))

    return Service(overridden(Scenario(graph), keys), vertex, peers, key_file, tick, tell).open()

"""An update as bytes. A datagram is data: nothing in it is trusted, and reading it runs no code.

docs/network.md describes the format. Change `FORMAT` with it.
"""

from __future__ import annotations

import hashlib
import hmac
import json
from enum import StrEnum
from typing import Any

import attrs

from cholla.runtime.errors import InputError
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.parameters import encoded_value

FORMAT = 1
MOST_BYTES = 60_000
_MAGIC = b"CHOLLA"
_HEAD = _MAGIC + bytes([FORMAT])
_SEAL_BYTES = 32
_KEYS = ("protocol", "from", "to", "life", "version", "hears", "echo", "registers")
_MOST_COUNTED = 2**63


class Flaw(StrEnum):
    """Why a datagram is dropped."""

    TOO_LARGE = "too-large"
    MALFORMED = "malformed"
    OTHER_FORMAT = "other-format"
    WRONG_KEY = "wrong-key"
    OTHER_PROTOCOL = "other-protocol"
    NO_NEIGHBOUR = "no-neighbour"
    OUTSIDE_DOMAIN = "outside-domain"


@attrs.frozen
class Datagram:
    """One update from a neighbour.

    Attributes:
        life, version: A number that the sender drew when it started, and its writes since.
        hears: Whether it has lately heard the receiver.
        echo: The life and version that it has of the receiver, if any.
        is_garbled: Whether a fault has altered the registers after they arrived.
    """

    sender: int
    life: int
    version: int
    hears: bool
    echo: tuple[int, int] | None
    registers: Any
    is_garbled: bool = False


def _signature(instance: Instance) -> str:
    """Return a hash of all that peers must agree on before their registers mean the same."""
    network, record = instance.network, instance.record
    agreed = [
        type(instance.protocol).__name__,
        list(record.fields),
        [type(domain).__name__ for domain in record.walk()],
        {name: encoded_value(value) for name, value in instance.params.items()},
        [[v, network.name(v), network.neighbours[v]] for v in network.ids],
        network.leader,
    ]
    return hashlib.sha256(json.dumps(agreed, sort_keys=True, default=str).encode()).hexdigest()[:16]


def _is_count(value: object) -> bool:
    return type(value) is int and 0 <= value < _MOST_COUNTED


class Codec:
    """Writes the datagrams of one process, and reads those that come to it."""

    def __init__(self, instance: Instance, process: int, key: bytes) -> None:
        self._instance, self._process, self._key = instance, process, key
        self._signature, self._name = _signature(instance), instance.network.name
        self._neighbours = {self._name(u): u for u in instance.network.neighbours[process]}
        # Most datagrams repeat the one before. These hold registers with their data, by process.
        self._latest: dict[int, tuple[Any, Any]] = {}

    def _seal(self, message: bytes) -> bytes:
        return hmac.digest(self._key, message, "sha256")

    def as_data(self, registers: Any) -> Any:
        """Return this process's registers as JSON data."""
        instance, process = self._instance, self._process
        if (latest := self._latest.get(process)) is None or latest[0] is not registers:
            latest = registers, instance.record.encode(registers, instance.scopes[process])
            self._latest[process] = latest
        return latest[1]

    def write(self, receiver: int, datagram: Datagram) -> bytes:
        """Raises `InputError` if the registers are too large."""
        instance, process, registers = self._instance, self._process, datagram.registers
        data = self.as_data(instance.timers.stopped(registers) if instance.timers else registers)
        ends = (self._signature, self._name(process), self._name(receiver))
        values = (*ends, datagram.life, datagram.version, datagram.hears, datagram.echo, data)
        message = _HEAD + as_json(dict(zip(_KEYS, values, strict=True)))
        if (size := len(message) + _SEAL_BYTES) > MOST_BYTES:
            raise InputError(
                f"the registers of {instance.network.titled(process)} need a datagram of {size:,} "
                f"bytes, and one holds at most {MOST_BYTES:,}"
            )
        return message + self._seal(message)

    def read(self, data: bytes) -> Datagram | Flaw:
        if len(data) > MOST_BYTES:
            return Flaw.TOO_LARGE
        message, seal = data[:-_SEAL_BYTES], data[-_SEAL_BYTES:]
        if len(message) < len(_HEAD) or not message.startswith(_MAGIC):
            return Flaw.MALFORMED
        if not message.startswith(_HEAD):
            return Flaw.OTHER_FORMAT
        if not hmac.compare_digest(seal, self._seal(message)):
            return Flaw.WRONG_KEY
        try:
            fields = json.loads(message[len(_HEAD) :].decode())
        except (ValueError, RecursionError):
            return Flaw.MALFORMED
        if type(fields) is not dict or fields.keys() != set(_KEYS):
            return Flaw.MALFORMED
        return self._checked(*map(fields.get, _KEYS))

    def _checked(self, *fields: Any) -> Datagram | Flaw:
        signature, name, receiver, life, version, hears, echo, data = fields
        is_echo = echo is None or (type(echo) is list and list(map(_is_count, echo)) == [True] * 2)
        if not (_is_count(life) and _is_count(version) and type(hears) is bool and is_echo):
            return Flaw.MALFORMED
        if signature != self._signature:
            return Flaw.OTHER_PROTOCOL
        sender = self._neighbours.get(name) if type(name) is str else None
        if sender is None or receiver != self._name(self._process):
            return Flaw.NO_NEIGHBOUR
        if (registers := self._registers(sender, data)) is None:
            return Flaw.OUTSIDE_DOMAIN
        return Datagram(sender, life, version, hears, echo and tuple(echo), registers)

    def _registers(self, sender: int, data: Any) -> Any:
        record, scope = self._instance.record, self._instance.scopes[sender]
        try:
            if (latest := self._latest.get(sender)) and latest[1] == data:
                return latest[0]
            if record.complaint(registers := record.decode(data, scope), scope):
                return None
        except Exception:  # The registers' class is the user's, and may refuse a value in any way.
            return None
        self._latest[sender] = registers, data
        return registers


def as_json(value: Any) -> bytes:
    try:
        return json.dumps(value, separators=(",", ":")).encode()
    except ValueError:
        raise InputError("a register holds a number that is too long for a datagram") from None

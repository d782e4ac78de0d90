"""The decoder, held against datagrams that are built here from the documented format alone."""

import hmac
import json
import os
import random

import attrs
import networkx as nx
import pytest

import cholla
from cholla.runtime.model.dice import Dice
from cholla.runtime.network.datagrams import Codec, Datagram, Flaw
from cholla.scenarios.binding import bind
from tests.runtime.model.test_domains import DOMAINS
from tests.timed import Detector, PortTree

KEY = b"sixteen bytes or more"
PATH = nx.path_graph("abc")


def holding(domain):
    registers = attrs.make_class("Cell", {"x": cholla.register(domain)}, frozen=True)
    members = {"rule": lambda self, view: view.own, "legitimate": lambda *_: True}
    return type("Holding", (cholla.Protocol,), {"registers": registers, **members})


PROTOCOLS = ["mvs1", "mvs-local", "shortest-paths", Detector, PortTree, *map(holding, DOMAINS)]


def sealed(body, key=KEY, head=b"CHOLLA\x01"):
    message = head + (body if isinstance(body, bytes) else json.dumps(body).encode())
    return message + hmac.digest(key, message, "sha256")


def from_b_to_a(protocol, seed=0, graph=PATH, **keys):
    instance = bind(cholla.Scenario(graph, protocol=protocol, **keys))
    registers = instance.record.draw(Dice(seed, "test"), instance.scopes[2], "uniform")
    data = Codec(instance, 2, KEY).write(1, Datagram(2, 7, 3, True, (5, 1), registers))
    return instance, registers, data


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_what_is_written_is_read_but_for_the_timers(protocol):
    for seed in range(5):
        instance, registers, data = from_b_to_a(protocol, seed)
        readable = instance.timers.stopped(registers) if instance.timers else registers
        assert Codec(instance, 1, KEY).read(data) == Datagram(2, 7, 3, True, (5, 1), readable)


def test_the_stored_datagram_of_format_1_is_still_read_and_written():
    stored = os.path.join(os.path.dirname(__file__), "../stored/network/datagram.hex")
    with open(stored) as file:
        data = bytes.fromhex(file.read())
    instance = bind(cholla.Scenario(PATH, protocol="bfs"))
    datagram = Datagram(2, 7, 3, True, (5, 1), instance.record.cls(dist=1, parent=1))
    assert Codec(instance, 1, KEY).read(data) == datagram
    assert Codec(instance, 2, KEY).write(1, datagram) == data


def test_each_flaw_is_told_apart():
    instance, _, data = from_b_to_a("bfs")
    good, read = json.loads(data[7:-32]), Codec(instance, 1, KEY).read
    assert isinstance(read(sealed(good)), Datagram)
    others = [
        from_b_to_a("mis"),
        from_b_to_a("bfs", leader="c"),
        from_b_to_a("bfs", params={"N": 9}),
        from_b_to_a("bfs", graph=nx.cycle_graph("abc")),
    ]
    cases = {
        Flaw.TOO_LARGE: [sealed(json.dumps(good).encode() + b" " * 60_000)],
        Flaw.OTHER_FORMAT: [sealed(good, head=b"CHOLLA\x02")],
        Flaw.WRONG_KEY: [sealed(good, key=b""), data[:-1], data.replace(b":7,", b":8,")],
        Flaw.OTHER_PROTOCOL: [other for _, _, other in others],
        Flaw.MALFORMED: [
            *(b"", b"CHOLLA", b"GET / HTTP/1.1" * 9),
            *map(sealed, [b"\xff", b"[" * 50_000, b"9" * 9000, [], good | {"order": "stop"}]),
            *(sealed(good | {"version": x}) for x in (-1, 2**63, 1.0, True, "3")),
            *(sealed(good | {"echo": x}) for x in ([1], [1, 2, 3], [1, "2"], {}, [])),
        ],
        Flaw.NO_NEIGHBOUR: [
            *(sealed(good | {"from": x}) for x in ("c", "a", "z", 2, ["b"])),
            sealed(good | {"to": "c"}),
        ],
        Flaw.OUTSIDE_DOMAIN: [
            sealed(good | {"registers": x})
            for x in ({"dist": -1}, {"dist": 4}, {"dist": 1.0}, {"parent": "b"}, {"x": 1}, [], None)
        ],
    }
    for flaw, datagrams in cases.items():
        assert list(map(Codec(instance, 1, KEY).read, datagrams)) == [flaw] * len(datagrams)


ODD = [None, True, -1, 0, 1, 2**70, 0.5, float("nan"), "", "a", "c", "none", "default", "1e999"]
ODD += ["1/0", "\ud800", [], {}, [[]], [["a", 1]], {"nobody": 9}, {"nobody": []}, {"x": {}}]


def mutated(data, dice):
    if isinstance(data, dict) and data and dice.random() < 0.85:
        return data | {(key := dice.choice(list(data))): mutated(data[key], dice)}
    if isinstance(data, list) and data and dice.random() < 0.85:
        k = dice.randrange(len(data))
        return [*data[:k], *[mutated(data[k], dice)] * dice.choice([0, 1, 1, 2]), *data[k + 1 :]]
    return dice.choice(ODD)


def test_whatever_comes_is_dropped_or_lies_in_the_domains():
    dice, seen = random.Random(0), set()
    for protocol in PROTOCOLS:
        instance, _, data = from_b_to_a(protocol, seed=1)
        good, read, scope = (
            json.loads(data[7:-32]),
            Codec(instance, 1, KEY).read,
            instance.scopes[2],
        )
        registers = dict.fromkeys(instance.record.fields, 0) | good["registers"]
        for _ in range(int(os.environ.get("CHOLLA_FUZZ", "60"))):
            body = bytearray(data[7:-32])
            body[dice.randrange(len(body))] = dice.randrange(256)
            inside = good | {
                "registers": mutated(dice.choice([registers, good["registers"]]), dice)
            }
            for answer in map(read, map(sealed, [bytes(body), mutated(good, dice), inside])):
                seen.add(answer if isinstance(answer, Flaw) else Datagram)
                if isinstance(answer, Datagram):
                    assert instance.record.complaint(answer.registers, scope) is None
                    assert instance.differ.is_well_typed(answer.registers)
    assert seen >= {Datagram, Flaw.MALFORMED, Flaw.OUTSIDE_DOMAIN, Flaw.NO_NEIGHBOUR}

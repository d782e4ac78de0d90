"""`cholla.serve` and `cholla serve`. Every address is on loopback, and assigned by the system."""

import json
import signal
import subprocess
import sys
from contextlib import AsyncExitStack, ExitStack
from pathlib import Path

import attrs
import networkx as nx
import pytest
import trio

import cholla
from tests import broken
from tests.network.processes import free_addresses
from tests.network.test_datagrams import sealed
from tests.timed import Fuses, PortTree

PAIR, RING = nx.path_graph("ab"), nx.cycle_graph("abcd")
NEVER = 10_000


async def until(condition):
    with trio.fail_after(30):
        while not condition():
            await trio.sleep(0.002)


async def all_of(stack, graph, peers, vertices=None, **options):
    serving = ((v, cholla.serve(graph, v, peers, **options)) for v in vertices or graph)
    return {v: await stack.enter_async_context(each) for v, each in serving}


def outputs(processes):
    return {v: process.output for v, process in processes.items()}


@pytest.mark.parametrize("protocol", ["mvs1", "mvs-local"])
async def test_served_processes_build_the_canonical_set_from_any_state(protocol):
    graph = cholla.load_graph("cactus:n=9,seed=2")
    wanted = {v: v in cholla.solve(graph).set for v in graph}
    async with AsyncExitStack() as stack:
        options = {"protocol": protocol, "start": "arbitrary"}
        processes = await all_of(stack, graph, free_addresses(graph), **options)
        await until(lambda: outputs(processes) == wanted)
        await until(lambda: all(set(x.neighbours) == set(graph[v]) for v, x in processes.items()))
        assert not any(process.dropped for process in processes.values())


async def test_ports_and_timers_work_and_the_seed_does_not_change_the_ports():
    peers = free_addresses(RING)
    async with AsyncExitStack() as stack:
        tree = {}
        for seed, v in enumerate(RING):
            tree |= await all_of(stack, RING, peers, v, protocol=PortTree, seed=seed)
        await until(lambda: [len(x.registers.children) for x in tree.values()][::2] == [2, 0])
        await until(lambda: outputs(tree) == {"a": 0, "b": 1, "c": 2, "d": 1})
    began = trio.current_time()
    async with cholla.serve(PAIR, "a", free_addresses(PAIR), protocol=Fuses, tick=0.002) as fuse:
        await until(lambda: fuse.output)
    assert trio.current_time() - began >= 49 * 0.002


async def test_a_peer_that_stops_expires_and_the_others_route_round_it():
    peers, options = free_addresses(RING), {"protocol": "rip", "expiry": 30}
    async with AsyncExitStack() as stack:
        others = await all_of(stack, RING, peers, "acd", **options)
        async with cholla.serve(RING, "b", peers, **options):
            await until(lambda: "b" in others["c"].neighbours)
        await until(lambda: set(others["c"].neighbours) == {"d"} and others["c"].registers.via == 4)
        assert others["c"].output == 2


@attrs.frozen
class Count:
    x: int = cholla.register(cholla.Integer(0, 99))


class Falling(broken.Unclaimed):
    """It counts down to the next multiple of 10, so each start has its own end."""

    registers = Count

    def rule(self, view):
        return Count(view.own.x - bool(view.own.x % 10))


async def test_a_peer_that_restarts_hears_and_is_heard_without_any_refresh():
    peers, options = free_addresses(PAIR), {"protocol": Falling, "refresh": NEVER}
    async with cholla.serve(PAIR, "a", peers, initial={"x": 70}, **options) as a:
        for first, last in ((59, 50), (20, 20)):  # The second life has the lower version.
            async with cholla.serve(PAIR, "b", peers, initial={"x": first}, **options) as b:
                wanted = {"b": Count(last)}, {"a": Count(70)}
                await until(lambda b=b, wanted=wanted: (a.neighbours, b.neighbours) == wanted)


async def test_changes_gives_the_present_registers_then_each_move_and_ends_with_the_block():
    serving = cholla.serve(PAIR, "a", free_addresses(PAIR), protocol=Falling, initial=Count(14))
    async with serving as process:
        changes = process.changes()
        assert [(await anext(changes)).x for _ in range(5)] == [14, 13, 12, 11, 10]
        assert await anext(process.changes()) == Count(10)
    assert [each async for each in changes] == []


class Peer:
    """The vertex b, played by hand."""

    def __init__(self, udp):
        self.udp, self.peers = udp, free_addresses("a") | {"b": udp.getsockname()}

    async def hear(self):
        data, self.source = await self.udp.recvfrom(65535)
        self.latest = json.loads(data[7:-32])
        return self.latest

    async def say(self, x, key=b"", through=None, **fields):
        usual = {"from": "b", "to": "a", "life": 1, "hears": True, "echo": None}
        body = self.latest | usual | {"registers": {"x": x}} | fields
        await (through or self.udp).sendto(sealed(body, key), self.source)


@pytest.fixture
async def peer():
    with trio.socket.socket(type=trio.socket.SOCK_DGRAM) as udp:
        await udp.bind(("127.0.0.1", 0))
        yield Peer(udp)


async def test_an_overtaken_datagram_is_ignored_and_one_of_an_earlier_life_does_not_stick(peer):
    async with cholla.serve(PAIR, "a", peer.peers, protocol=Falling) as a:
        await peer.hear()
        steps = [(1, 5, 50, 50), (1, 4, 40, 50), (2, 0, 20, 20), (1, 9, 90, 90), (2, 0, 20, 20)]
        for count, (life, version, x, held) in enumerate(steps, 1):
            await peer.say(x, life=life, version=version)
            await peer.udp.sendto(b"", peer.source)  # Its count shows that the first has been read.
            await until(lambda count=count: a.dropped.get("malformed") == count)
            await trio.testing.wait_all_tasks_blocked()
            assert a.neighbours == {"b": Count(held)}


async def test_a_version_that_a_process_never_wrote_makes_it_begin_a_new_life(peer):
    async with cholla.serve(PAIR, "a", peer.peers, protocol=Falling, refresh=NEVER):
        life = (await peer.hear())["life"]
        await peer.say(0, echo=[life, 0])
        assert (await peer.hear())["life"] == life
        await peer.say(0, echo=[life, 2**62])
        assert (await peer.hear())["life"] != life


async def test_what_is_unfit_is_counted_told_once_and_never_reaches_the_rule(peer, caplog):
    with trio.socket.socket(type=trio.socket.SOCK_DGRAM) as stranger:
        await stranger.bind(("127.0.0.1", 0))
        async with cholla.serve(PAIR, "a", peer.peers, protocol=Falling) as a:
            await peer.hear()
            for _ in range(3):
                await peer.say(100)
            await peer.say(10, key=b"another")
            await peer.say(10, through=stranger)
            await peer.say(10, protocol="other")
            flaws = {"outside-domain": 3, "wrong-key": 1, "no-neighbour": 1, "other-protocol": 1}
            await until(lambda: a.dropped == flaws)
            assert (a.neighbours, caplog.text.count("dropped a datagram")) == ({}, 4)


async def test_with_a_key_only_its_holder_is_heard(peer, tmp_path):
    (key := tmp_path / "key").write_bytes(b"0123456789abcdef\r\n")
    async with cholla.serve(PAIR, "a", peer.peers, protocol=Falling, key_file=key) as a:
        await peer.hear()
        await peer.say(30, version=9)
        await peer.say(20, key=b"0123456789abcdef")
        await until(lambda: a.neighbours)
        assert (a.neighbours, a.dropped) == ({"b": Count(20)}, {"wrong-key": 1})


@pytest.mark.parametrize(
    ("peers", "options", "message"),
    [
        ({"a": "0.0.0.0:7001"}, {}, "beyond loopback.*--key-file"),
        ({"b": "192.0.2.1:7001"}, {}, "beyond loopback.*--key-file"),
        ({"b": "router.invalid:7001"}, {}, "beyond loopback"),
        ({"b": "127.0.0.1"}, {}, "an address and its port"),
        ({"b": "127.0.0.1:0"}, {}, "an address and its port"),
        ({"b": "127.0.0.1:70000"}, {}, "an address and its port"),
        ({"b": 7002}, {}, "an address and its port"),
        ({"b": "127.0.0.1:1"}, {}, "both have"),
        ({"b": None}, {}, "no address for b"),
        ({"z": "127.0.0.1:3"}, {}, "vertex.*z"),
        ({"peers": {"a": "127.0.0.1:3"}}, {}, "no heading"),
        ({}, {"key_file": "missing"}, "cannot read missing"),
        ({}, {"key_file": "short"}, "must have 16 to"),
        ({}, {"key_file": b"the key itself"}, "a file's name, not a bytes"),
        ({}, {"tick": 0}, "tick must be"),
        ({}, {"refresh": 0}, "refresh must be above 0"),
    ],
)
def test_misuse_is_refused_before_any_socket_is_opened(peers, options, message, cli):
    Path("short").write_text("secret\n")
    peers = {v: x for v, x in ({"a": "127.0.0.1:1", "b": "127.0.0.1:2"} | peers).items() if x}
    with pytest.raises(cholla.InputError, match=message):
        cholla.serve(PAIR, "a", peers, protocol="bfs", **options)


async def test_an_address_that_is_taken_is_named(peer):
    with pytest.raises(cholla.InputError, match=r"cannot listen on 127\.0\.0\.1"):
        async with cholla.serve(PAIR, "b", peer.peers, protocol="bfs"):
            pass


@attrs.frozen
class Bulk:
    members: frozenset = cholla.register(cholla.Set(cholla.Integer(0, 20_000)))


class Bulky(cholla.Protocol):
    registers = Bulk

    def rule(self, view):
        return Bulk(set(range(20_000)))

    def legitimate(self, network, config):
        return True


@pytest.mark.parametrize(
    ("protocol", "error", "message"),
    [
        (Bulky, cholla.InputError, "registers of . need a datagram of 1.*at most 60,000"),
        (broken.RuleRaised, RuntimeError, "ZeroDivisionError"),
        (broken.OutsideDomain, RuntimeError, "left its domain"),
    ],
)
async def test_what_cannot_go_on_ends_the_block_with_its_reason(protocol, error, message):
    initial = {} if protocol is Bulky else {"x": 3}

    async def serve_for_ever():
        async with AsyncExitStack() as stack:
            await all_of(stack, PAIR, free_addresses(PAIR), protocol=protocol, initial=initial)
            await until(lambda: False)

    with pytest.raises(error, match=message):
        await serve_for_ever()


def test_the_command_prints_each_change_and_ends_on_a_signal(tmp_path):
    lines = (f'{v} = "{address}"\n' for v, address in free_addresses("01").items())
    (tmp_path / "peers.toml").write_text("".join(lines))
    command = [sys.executable, "-m", "cholla", "serve", "--protocol", "bfs", "--graph", "path:n=2"]
    command += ["--peers", "peers.toml", "--json", "--vertex"]
    with ExitStack() as stack:
        pipes = {"cwd": tmp_path, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        first, second = (
            stack.enter_context(subprocess.Popen([*command, v], **pipes)) for v in "01"
        )
        stack.callback(first.kill)
        stack.callback(second.kill)
        assert [json.loads(second.stdout.readline()) for _ in range(2)] == [
            {"output": 0, "registers": {"dist": 0, "parent": None}},
            {"output": 1, "registers": {"dist": 1, "parent": "0"}},
        ]
        second.send_signal(signal.SIGTERM)
        assert (second.wait(), second.stdout.read()) == (143, b"")

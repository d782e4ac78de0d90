"""These fail if anything but a process's own task and channels does its work."""

import gc
import tracemalloc

import networkx as nx
import pytest
import trio

import cholla
from cholla import Fault
from cholla.runtime.actors.actor import Actor
from cholla.runtime.actors.channels import Channels
from cholla.runtime.model.view import View
from tests.support import EVERY_DAEMON, Distance, logged

every_daemon = pytest.mark.parametrize("daemon", EVERY_DAEMON)
PATH = nx.path_graph("abc")
FAR = {v: {"x": 3} for v in PATH}


@every_daemon
def test_only_a_processs_own_task_writes_its_registers(daemon, monkeypatch):
    views, writes, slot, begin = {}, [], View.stored, Actor.__init__

    def noting_its_view(actor, conduct, inbox, first):
        views[id(first.view)] = first.view
        begin(actor, conduct, inbox, first)

    def write(view, registers):
        if id(view) in views:
            writes.append((f"process {view.id}", trio.lowlevel.current_task().name))
        slot.__set__(view, registers)

    monkeypatch.setattr(Actor, "__init__", noting_its_view)
    monkeypatch.setattr(View, "stored", property(slot.__get__, write))
    result = cholla.run("cactus:n=12", daemon=daemon, corrupt=3)
    assert result.stabilized
    assert len(writes) == result.moves + 6
    assert all(owner == writer for owner, writer in writes)


class Leaky:
    """An inbox that loses all updates from one process."""

    def __init__(self, inbox, sender):
        self._inbox, self._sender = inbox, sender

    def send_nowait(self, message):
        if type(message) is list:
            message = [update for update in message if update[0] != self._sender]
        if type(message) is not tuple or message[0] != self._sender:
            self._inbox.send_nowait(message)


@every_daemon
async def test_an_update_that_is_kept_from_a_channel_is_never_seen(daemon, monkeypatch):
    seen_by_b, begin = set(), Channels.__init__

    class Inboxes(dict):
        def __setitem__(self, process, inbox):
            super().__setitem__(process, Leaky(inbox, 1) if process == 2 else inbox)

    def with_a_leak(channels, *arguments):
        begin(channels, *arguments)
        channels.inboxes = Inboxes()

    class Watched(Distance):
        def rule(self, view):
            if trio.lowlevel.current_task().name == "process 2":
                seen_by_b.add(view.neighbours[1].x)
            return super().rule(view)

    options = {"protocol": Watched, "daemon": daemon, "initial": FAR}
    assert (await cholla.run_async(PATH, **options)).stabilized
    assert 0 in seen_by_b
    seen_by_b.clear()
    monkeypatch.setattr(Channels, "__init__", with_a_leak)
    # Under `concurrent` the update is awaited for ever.
    with trio.move_on_after(0.3):
        assert not (await cholla.run_async(PATH, **options)).stabilized
    assert 0 not in seen_by_b


def tasks():
    def below(task):
        children = (child for nursery in task.child_nurseries for child in nursery.child_tasks)
        return [task, *(each for child in children for each in below(child))]

    return below(trio.lowlevel.current_root_task())


@every_daemon
async def test_no_task_outlives_a_verdict_or_a_deadline(daemon):
    before, during = len(tasks()), []

    async def count_them():
        await trio.sleep(0.01)
        during.append(len(tasks()))

    await cholla.run_async("printed-witness", daemon=daemon)
    assert len(tasks()) == before
    async with trio.open_nursery() as nursery:
        nursery.start_soon(count_them)
        with trio.move_on_after(0.2) as scope:
            endless = {"protocol": "unison", "closure_rounds": 10**9, "start": "clean"}
            await cholla.run_async("ring:n=6", daemon=daemon, **endless)
    assert scope.cancelled_caught
    assert during == [before + len(["count_them", "injector"]) + 6]
    assert len(tasks()) == before


@pytest.mark.slow
@pytest.mark.parametrize("daemon", ["concurrent", "async", "central"])
def test_memory_does_not_grow_with_the_length_of_a_run(daemon, monkeypatch):
    monkeypatch.setattr("cholla.scenarios.recording._KEPT_IN_MEMORY", 64)
    monkeypatch.setattr("cholla.scenarios.recording._BYTES_IN_MEMORY", 64)

    def peak(rounds):
        gc.collect()
        tracemalloc.start()
        try:
            options = {"protocol": "unison", "start": "clean", "closure_rounds": rounds}
            assert cholla.run("ring:n=5", daemon=daemon, **options).stabilized
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(400) < 1.3 * peak(100)


@pytest.mark.parametrize("daemon", ["async", "concurrent", "free", "distributed"])
def test_stale_moves_are_those_that_a_plain_count_finds(daemon):
    result, log, _ = logged("cactus:n=20", daemon=daemon)
    config, stale = dict(log.start), 0
    for step in log.steps:
        stale += sum(any(config[u] != r for u, r in read.items()) for _, read, _, _ in step)
        config |= {process: new for process, _, _, new in step}
    assert result.stale_moves == result.to_json()["stale_moves"] == stale
    assert bool(stale) == (daemon in ("async", "concurrent"))


@every_daemon
def test_a_fault_is_landed_by_the_injectors_task(daemon, monkeypatch):
    senders, overwrite = [], Channels.overwrite

    async def noting_the_task(channels, process, registers):
        senders.append(trio.lowlevel.current_task().name)
        return await overwrite(channels, process, registers)

    monkeypatch.setattr(Channels, "overwrite", noting_the_task)
    cholla.run(PATH, protocol=Distance, daemon=daemon, faults=[Fault("reset", count=2)])
    assert senders == ["injector"] * 2


def test_a_process_repeats_its_own_update(monkeypatch):
    senders, send = [], Actor._send

    def noting_the_task(actor):
        senders.append((update := send(actor), trio.lowlevel.current_task().name))
        return update

    monkeypatch.setattr(Actor, "_send", noting_the_task)
    result = cholla.run("ring:n=5", protocol=Distance, faults=[Fault("loss", at="start")])
    assert result.messages == 2 * len(senders) > 2 * result.moves
    assert all(task == f"process {update[0]}" for update, task in senders)

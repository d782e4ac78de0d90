"""Ctrl-C, deadlines, and calls from the wrong kind of program."""

import asyncio
import gc
import os
import random
import signal

import pytest
import trio

import cholla
from tests.support import EVERY_DAEMON, NEARLY_ALL

INTERRUPTS = int(os.environ.get("CHOLLA_INTERRUPTS", "30"))


def test_ctrl_c_at_any_moment_is_just_ctrl_c():
    """`make interrupts` runs this 2,000 times."""
    dice, threshold = random.Random(0), gc.get_threshold()
    endless = {"protocol": "unison", "closure_rounds": 10**9, "start": "clean"}
    cholla.run("ring:n=6", protocol="unison")
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    # The kernel keeps the time, since a thread can wait a second for the interpreter's lock.
    on_timer = signal.signal(signal.SIGPROF, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        for _ in range(INTERRUPTS):
            with pytest.raises(KeyboardInterrupt):  # noqa: PT012
                signal.setitimer(signal.ITIMER_PROF, dice.uniform(0.002, 0.02))
                cholla.run("ring:n=6", daemon=dice.choice(EVERY_DAEMON), **endless)
            assert gc.get_threshold() == threshold
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, on_timer)
        signal.signal(signal.SIGINT, handler)


async def test_ctrl_c_is_held_off_while_a_task_is_started():
    """Trio does not see to that itself, and would wait for ever for the half-started task."""
    protected = {}

    class Spawns(trio.abc.Instrument):
        def task_spawned(self, task):
            protected[task.name] = trio.lowlevel.currently_ki_protected()

    trio.lowlevel.add_instrument(Spawns())
    async with cholla.open_run("path:n=2", protocol="bfs") as live:
        await live.inject(cholla.Fault("join"))
    assert list(protected.values()) == [True] * 5  # The host, the injector and three processes.


@pytest.mark.parametrize(
    ("daemon", "fault"),
    [
        ("async", cholla.Fault("loss", at="start", rate=NEARLY_ALL)),
        (
            "central",
            cholla.Fault("pause", at="start", victims="everyone", duration=10**6, times=10),
        ),
        ("free", cholla.Fault("pause", at="start", victims="everyone", duration=10**6, times=10)),
    ],
)
async def test_a_deadline_is_heard_while_nobody_moves(daemon, fault):
    with trio.move_on_after(0.05) as scope:
        await cholla.run_async("path:n=4", daemon=daemon, faults=[fault], max_rounds=10**12)
    assert scope.cancelled_caught


@pytest.mark.parametrize(
    "call",
    [
        lambda: cholla.stress("bfs"),
        lambda: cholla.check("mis", "path:n=2"),
        lambda: cholla.replay("t"),
    ],
)
async def test_inside_trio_the_other_tools_say_what_to_call(call):
    with pytest.raises(RuntimeError, match=r"trio\.to_thread\.run_sync"):
        call()


def test_under_asyncio():
    with pytest.raises(RuntimeError, match=r"asyncio\.to_thread\(cholla\.run"):
        asyncio.run(cholla.run_async("path:n=2"))
    assert asyncio.run(asyncio.to_thread(cholla.run, "path:n=2")).stabilized

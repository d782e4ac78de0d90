"""The floor: a bare network of Trio tasks and channels that calls a protocol's rule.

It has no monitor, rounds, digest or checks. One counter of unread messages tells it when to stop.
"""

from __future__ import annotations

import math
from typing import Any

import trio

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration


async def bare_network(instance: Instance, start: Configuration) -> tuple[int, Configuration]:
    """Run a rule that ignores `view.own` to silence. Return the moves and the final registers."""
    rule, neighbours = instance.rule, instance.network.neighbours
    channels = {v: trio.open_memory_channel[tuple[int, Any]](math.inf) for v in start}
    config, moves, unread = dict(start), 0, len(start)

    async def process(me: int) -> None:
        nonlocal moves, unread
        inbox, own = channels[me][1], start[me]
        posts = [channels[other][0].send_nowait for other in neighbours[me]]
        copies = {other: start[other] for other in neighbours[me]}
        view = instance.view(me, own, copies)
        read = 1
        while True:
            try:
                while True:
                    sender, registers = inbox.receive_nowait()
                    copies[sender] = registers
                    read += 1
            except trio.WouldBlock:
                pass
            result = rule(view)
            if result != own:
                config[me] = own = result
                moves += 1
                unread += len(posts)
                for post in posts:
                    post((me, own))
            unread -= read
            if not unread:
                for mailbox, _ in channels.values():
                    mailbox.close()
            try:
                sender, registers = await inbox.receive()
            except trio.EndOfChannel:
                return
            copies[sender], read = registers, 1

    async with trio.open_nursery() as nursery:
        for v in start:
            nursery.start_soon(process, v, name="process")
    return moves, config

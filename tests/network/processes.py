"""Looking at OS processes from outside, and addresses that the system has assigned."""

import socket
import time
from contextlib import ExitStack, suppress

import psutil


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline, "it did not come about"
        time.sleep(0.01)
    return answer


def status_of(process):
    with suppress(psutil.NoSuchProcess):
        return process.status()
    return psutil.STATUS_DEAD


def is_gone(process):
    return status_of(process) in (psutil.STATUS_DEAD, psutil.STATUS_ZOMBIE)


def free_addresses(vertices):
    with ExitStack() as stack:
        sockets = {v: stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for v in vertices}
        for each in sockets.values():
            each.bind(("127.0.0.1", 0))
        return {v: f"127.0.0.1:{each.getsockname()[1]}" for v, each in sockets.items()}

"""Writing a run as text: a line for each move, delivery and fault."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from cholla.runtime.errors import printable
from cholla.runtime.model.network import Change
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.running import Run


class Log(Observer):
    """Gives each event to `write` as a line, which begins with the number of its step."""

    follows_steps = True

    def __init__(self, run: Run, write: Callable[[str], object]) -> None:
        self._run, self._write = run, write
        self._instance, self._name = run.current, run.current.network.name
        self._moves, self._lost = 0, Counter[Delivery]()

    def _line(self, text: str, step: int | None = None) -> None:
        step = self._run.parts.system.steps if step is None else step
        self._write(f"{step:>6}  {printable(text)}\n")

    def _registers(self, process: int, registers: Any) -> str:
        return self._instance.record.show(registers, self._instance.scopes[process])

    def _change(self, process: int, old: Any, new: Any) -> str:
        return self._instance.describe_change(process, old, new, most=sys.maxsize) or "no change"

    def started(self, config: Configuration) -> None:
        for process, registers in config.items():
            self._line(f"start: {self._name(process)} has {self._registers(process, registers)}", 0)

    def lost(self, link: Delivery) -> None:
        self._lost[link] += 1

    def took(self, deliveries: Sequence[Delivery], turns: Sequence[int]) -> None:
        for (sender, receiver), count in Counter(deliveries).items():
            link, lost = (
                f"{self._name(sender)} → {self._name(receiver)}",
                self._lost[sender, receiver],
            )
            inbox = self._run.parts.system.processes[receiver].arrived
            theirs = [x for u, x, _, _ in inbox if u == sender and x is not None]
            for registers in theirs[len(theirs) - count + lost :]:
                heard = timers.hidden(registers) if (timers := self._instance.timers) else registers
                self._line(f"delivery: {link}: {self._registers(sender, heard)}")
            for _ in range(lost):
                self._line(f"lost: {link}")
        self._lost.clear()

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        self._moves += 1
        who = self._name(view.id) + (f" by {action}" if action else "")
        self._line(f"move {self._moves}: {who}: {self._change(view.id, old, new)}")

    def believes(self, link: Delivery, is_heard: bool) -> None:
        sender, receiver = map(self._name, link)
        self._line(f"expiry: {receiver} {'takes back' if is_heard else 'suspects'} {sender}")

    def ran_out(self, process: int) -> None:
        self._line(f"timer: one of {self._name(process)} has run out")

    def damaged(self, process: int, old: Any, new: Any, fault: int) -> None:
        if old is None:
            self._line(f"fault {fault}: {self._name(process)} has {self._registers(process, new)}")
        elif old != new:
            self._line(f"fault {fault}: {self._name(process)}: {self._change(process, old, new)}")

    def rewired(self, change: Change) -> None:
        for verb, edges in (("loses", change.cut), ("gains", change.added)):
            if edges:
                pairs = (f"{self._name(a)}-{self._name(b)}" for a, b in edges)
                self._line(f"the graph {verb} {', '.join(pairs)}")

    def struck(self, kind: str, victims: Sequence[int], round: int, fault: int) -> None:
        self._line(f"fault {fault}: {kind} hits {', '.join(map(self._name, victims)) or 'nobody'}")

    def ended(self, victims: Sequence[int], fault: int) -> None:
        self._line(f"fault {fault} ends")

    def settled(self, round: int) -> None:
        self._line(f"silence: judged in round {round}, and found right")

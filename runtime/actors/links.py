"""The links, which carry each update from its sender to the receiver's inbox.

An update is *on its link* from when it is sent until it is delivered, and then *arrived* until its
receiver reads it. In both states it is pending. Under `async` it is due some ticks after it was
sent, and links keep their order. Under `free` it arrives at once. Under `concurrent` it is in the
inbox already, and the link only keeps the account. The paper's daemons have no links.

Links are reliable until a fault needs them otherwise. From then on each update passes the faults'
`Filter`s, and each process repeats its own when its alarm rings.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import chain
from typing import Any

from cholla.runtime.actors.alarms import Alarms
from cholla.runtime.actors.messages import Carried
from cholla.runtime.actors.system import Observed, System
from cholla.runtime.model.disturbances import Letter, Stage
from cholla.runtime.model.network import Change
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.monitor.old_copies import TAMPERED

LONGEST_DELAY = 8
_SENT, _ON_THE_WAY, _ARRIVED = Stage
OLDEST = 0
"""In an `Arrival`, this stands for the number of the link's oldest update."""
NOT_PENDING = -1
"""In the place of a round's stamp, for an update that no round waits for."""
_FORGED = -math.inf
"""In the place of its sender's count of writes, for an update that the sender never wrote."""


class Link:
    """The way from one process to one neighbour.

    Attributes:
        updates: Those on their way, oldest first, each under a number that no other has.
        latency: The further ticks that each update takes under `async`.
        last_due: Under `async`, the tick at which the latest update is to arrive.
        writes_heard: On an unreliable link, how many of the sender's writes the receiver has had.
        is_tampered: Whether a fault has touched the receiver's copy.
    """

    __slots__ = (
        "ends",
        "is_tampered",
        "last_due",
        "latency",
        "receiver",
        "updates",
        "writes_heard",
    )

    def __init__(self, sender: int, receiver: int, writes_heard: float, latency: int) -> None:
        self.ends, self.receiver, self.writes_heard = (sender, receiver), receiver, writes_heard
        self.updates: dict[int, Carried] = {}
        self.latency, self.last_due, self.is_tampered = latency, 0, False


Arrival = tuple[Link, int]
"""A link, and the number of one of its updates. If that is gone, the entry means nothing."""


class Links:
    """All the links of a run.

    Attributes:
        by_ends, outgoing: Each link by its sender and receiver; and each process's own.
        due: Under `async`, the updates that are to arrive at each tick.
        held: The links whose updates must wait, each with the step after which that ends.
        alarms: None for as long as the links are reliable.
    """

    def __init__(self, system: System) -> None:
        self.system, self._disturbances = system, system.disturbances
        self._is_timed, self._overlaps = system.daemon.steers_links, system.daemon.overlaps
        self._processes, self._waiting = system.processes, system.waiting
        self._inboxes = system.channels.inboxes
        self.by_ends: dict[Delivery, Link] = {}
        self.outgoing: dict[int, list[Link]] = {}
        self.due: defaultdict[int, list[Arrival]] = defaultdict(list)
        self.held = system.disturbances.held
        self.alarms: Alarms | None = None
        # Kept only once a tactic has asked for it. It may also hold links that have since emptied.
        self._busy: dict[Link, None] | None = None
        self._numbered = self._last_stale = 0
        self._connect(() if system.daemon.is_lockstep else self._processes)

    def _connect(self, senders: Iterable[int]) -> None:
        latencies = self.system.instance.network.latency
        for sender in senders:
            observed, links = self._processes[sender], self.by_ends
            for receiver in observed.copies:
                if (sender, receiver) not in links:
                    edge = (sender, receiver) if sender < receiver else (receiver, sender)
                    latency = latencies.get(edge, 0)
                    links[sender, receiver] = Link(sender, receiver, observed.writes, latency)
            self.outgoing[sender] = [links[sender, receiver] for receiver in observed.copies]

    # Carrying updates.

    def send(self, sender: Observed, registers: Any) -> None:
        """Note a process's write, and put the update that it has sent on each of its links."""
        sender.view.stored = registers
        sender.writes += 1
        if self.alarms:
            self._send_through_filters(sender, registers)
            return
        system, process = self.system, sender.view.id
        links = self.outgoing[process]
        update = (process, registers, system.rounds.open(len(links)), sender.writes)
        system.messages += len(links)
        if not system.daemon.stale_copies:
            for receiver in sender.copies:
                self._processes[receiver].arrived.append(update)
                if receiver not in self._waiting:
                    self._waiting.wake(receiver)
            return
        self._numbered = number = self._numbered + 1
        for link in links:
            link.updates[number] = update
        if self._is_timed:
            soonest, random, due = self._disturbances.now + 1, system.choices.dice.random, self.due
            for link in links:
                if (tick := soonest + link.latency + int(random() * LONGEST_DELAY)) > link.last_due:
                    link.last_due = tick
                due[link.last_due].append((link, number))
            if self._busy is not None:
                self._busy.update(dict.fromkeys(links))
        for witness in system.witnesses:
            witness.sent(process)

    def deliver(self, arrivals: Iterable[Arrival]) -> list[Delivery]:
        """Let these updates arrive at their receivers, and return on which links they were."""
        delivered, processes, waiting = [], self._processes, self._waiting
        for link, number in arrivals:
            if update := link.updates.pop(number or next(iter(link.updates)), None):
                delivered.append(link.ends)
                if self.alarms and not (update := self._as_it_arrives(link, update)):
                    continue
                processes[receiver := link.receiver].arrived.append(update)
                if receiver not in waiting and not self._overlaps:
                    waiting.wake(receiver)
        return delivered

    def forge(self, link: Link, registers: Any) -> None:
        """Put an update on a link that its sender never sent."""
        update = (link.ends[0], registers, self.system.rounds.open(), _FORGED)
        self._put(link, update, self._draw_due(link) if self._is_timed else None)
        if self._overlaps:
            self._inboxes[link.receiver].send_nowait(update)
        for witness in self.system.witnesses:
            witness.sent(link.ends[0])

    def _draw_due(self, link: Link, delay: int = 0) -> int:
        """Draw when the next update on a link arrives, which is never before an earlier one."""
        due = self._disturbances.now + 1 + self.system.choices.dice.below(LONGEST_DELAY) + delay
        link.last_due = max(due + link.latency, link.last_due)
        return link.last_due

    def _put(self, link: Link, update: Carried, due: int | None) -> None:
        self._numbered += 1
        link.updates[self._numbered] = update
        if due is not None:
            self.due[due].append((link, self._numbered))
        if self._busy is not None:
            self._busy[link] = None

    # Unreliable links.

    def become_unreliable(self, period: int) -> None:
        """Let filters act from now on, and have each process repeat its update every `period`."""
        system = self.system
        if not self.alarms:
            self.alarms = Alarms(
                period, system.choices.dice, system.instance.network.ids, self._disturbances.clocks
            )
            system.monitor.allow_for_failing_links()
            for (sender, _), link in self.by_ends.items():
                # The copy is behind by all that is on its way, and the last of that is current.
                link.writes_heard = heard = self._processes[sender].writes - len(link.updates)
                for writes, (number, update) in enumerate(link.updates.items(), heard + 1):
                    link.updates[number] = (*update[:3], writes)

    async def ring(self, alarms: Alarms) -> None:
        """Let a tick pass, and carry the updates that processes repeat because of their alarms."""
        if ringing := alarms.ringing():
            for process in ringing:
                alarms.set(process, alarms.period)
            ringing = list(filter(self._may_repeat, ringing))
            repeated = await self.system.channels.repeat(ringing)
            for process in ringing:
                self._repeat(self._processes[process], repeated[process][1])

    def _may_repeat(self, process: int) -> bool:
        """Where time does not matter, even a paused process does. Seeds depend on that."""
        survivors = self.system.instance.survivors
        return not (survivors and process in survivors.dead)

    def _repeat(self, sender: Observed, registers: Any) -> None:
        self._send_through_filters(sender, registers)

    def _send_through_filters(
        self, sender: Observed, registers: Any, is_pending: bool = True
    ) -> None:
        system, process = self.system, sender.view.id
        if self.alarms:
            self.alarms.set(process, self.alarms.period)
        for link in self.outgoing[process]:
            if link.ends in self.held and link.updates:
                _, newest, _, writes = next(reversed(link.updates.values()))
                is_same = newest is registers or (not is_pending and writes == sender.writes)
                if is_same and writes != _FORGED:
                    continue  # Repeats would otherwise pile up for as long as the link is held.
            system.messages += 1
            letter = self._disturbances.filtered(Letter(link.ends, registers), _SENT)
            due = self._draw_due(link, letter.delay)
            for lateness in letter.latenesses:
                stamp = system.rounds.open() if is_pending else NOT_PENDING
                self._put(link, (process, registers, stamp, sender.writes), due + lateness)
        for witness in system.witnesses:
            witness.sent(process)

    def _as_it_arrives(self, link: Link, update: Carried) -> Carried | None:
        """Return what the filters leave of an update; None if it is lost."""
        sender, registers, stamp, writes = update
        letter = self._disturbances.filtered(Letter(link.ends, registers), _ON_THE_WAY)
        if letter.is_lost:
            self._close(stamp)
            for witness in self.system.witnesses:
                witness.lost(link.ends)
            return None
        self._disturbances.filtered(letter, _ARRIVED)
        link.is_tampered = letter.registers is not registers or writes < link.writes_heard
        if not link.is_tampered:
            link.writes_heard = writes
        return sender, letter.registers, stamp, writes

    def _close(self, stamp: int) -> None:
        if stamp != NOT_PENDING:
            self.system.rounds.close(stamp)

    def overdue(self) -> list[Arrival]:
        """Return the updates that must arrive in this step, whoever is in charge of it."""
        return []

    def bury(self, process: int) -> None:
        """Drop what has arrived at a process that will never read again."""
        arrived = self._processes[process].arrived
        self.system.rounds.close_all(arrived)
        arrived.clear()

    # Held links.

    def hold(self, links: Iterable[Delivery], steps: int | None) -> None:
        """Let the updates on these links wait for so many steps, or else until `release`."""
        last = math.inf if steps is None else self.system.steps + steps
        self.held.update({link: max(last, self.held.get(link, 0)) for link in links})

    def release(self, links: Iterable[Delivery]) -> None:
        """Release held links. Their updates arrive at the next tick, before any sent later."""
        for ends in links:
            if self.held.pop(ends, None) is not None:
                link = self.by_ends[ends]
                self.due[self._disturbances.now + 1][:0] = [(link, n) for n in link.updates]

    # A change of the graph.

    def rewired(self, change: Change, renewed: Iterable[int]) -> None:
        """Drop the links of cut edges with their updates, and make those of the `renewed`."""
        system = self.system
        for sender, receiver in {ends for a, b in change.cut for ends in ((a, b), (b, a))}:
            link, arrived = self.by_ends.pop((sender, receiver)), self._processes[receiver].arrived
            for update in link.updates.values():
                self._close(update[2])
            system.rounds.close_all([update for update in arrived if update[0] == sender])
            link.updates.clear()
            arrived[:] = [update for update in arrived if update[0] != sender]
            self.held.pop(link.ends, None)
        self._connect(renewed)
        if self.alarms:
            self.alarms.rewired(change.left, change.joined)

    def rewrite(self, senders: Collection[int], rewrite: Callable[[int, Any], Any]) -> None:
        """Rewrite the registers in each update of these senders that has yet to be read."""

        def rewritten(update: Carried) -> Carried:
            sender, registers, stamp, writes = update
            is_theirs = sender in senders
            return (sender, rewrite(sender, registers), stamp, writes) if is_theirs else update

        links = [link for sender in senders for link in self.outgoing[sender]]
        for link in links:
            link.updates.update({number: rewritten(u) for number, u in link.updates.items()})
        for receiver in self._processes.keys() & {link.receiver for link in links}:
            arrived = self._processes[receiver].arrived
            arrived[:] = map(rewritten, arrived)

    # What schedulers and the monitor ask.

    def busy(self) -> list[Link]:
        """Return the links that have an update to deliver, and are not held."""
        links = self.by_ends.values() if self._busy is None else self._busy
        self._busy = {link: None for link in links if link.updates}
        if not self.held:
            return list(self._busy)
        return [link for link in self._busy if link.ends not in self.held]

    def behind(self, sender: int, receiver: int) -> int:
        """Return by how many of its sender's writes a copy is behind."""
        link = self.by_ends[sender, receiver]
        if not self.alarms:
            return len(link.updates)
        return int(self._processes[sender].writes - link.writes_heard)

    def lag(self, sender: int, receiver: int) -> float:
        """Return `behind`, or `TAMPERED` if a fault has touched the copy."""
        link, behind = self.by_ends[sender, receiver], self.behind(sender, receiver)
        if not self.alarms:
            return behind
        is_touched = link.is_tampered or (behind and self._disturbances.has_caught(link.ends))
        return TAMPERED if is_touched else behind

    def is_quiescent(self) -> bool:
        """Say whether nobody is enabled, and nothing that is on its way can change that."""
        system = self.system
        if system.monitor.time and system.monitor.time.is_waiting():
            return False
        if survivors := system.instance.survivors:
            return self._is_still(survivors.watched)
        if not (self.alarms and self.alarms.period):
            return not system.rounds.pending and not self._disturbances.passing
        # Repeats never stop, so here every copy and every unread update must be current instead.
        if system.enabled or self._disturbances.passing:
            return False
        for holder in chain(self._processes.keys() & {self._last_stale}, self._processes):
            if self._has_stale(self._processes[holder].copies.items()):
                self._last_stale = holder
                return False
        return not self._has_stale(update for _, update in self.unread())

    def _is_still(self, watched: Collection[int]) -> bool:
        """Say whether these processes are quiescent, whatever all the others do."""
        if self._disturbances.passing or any(v in watched for v in self.system.enabled):
            return False
        for holder in chain([self._last_stale] if self._last_stale in watched else [], watched):
            if self._awaits_news(self._processes[holder]):
                self._last_stale = holder
                return False
        return True

    def _awaits_news(self, observed: Observed) -> bool:
        instance, holder, copies = self.system.instance, observed.view.id, observed.copies
        survivors, is_repeated = instance.survivors, self.alarms and self.alarms.period
        if any(not is_repeated or copies[update[0]] != update[1] for update in observed.arrived):
            return True
        for sender, copy in copies.items():
            link = self.by_ends.get((sender, holder))
            if not link or copy is None or (survivors and link.ends in survivors.severed):
                continue
            if link.updates and not is_repeated:
                return True
            truth, coming = self.system.monitor.config[sender], link.updates.values()
            known = (copy, *(update[1] for update in coming)) if is_repeated else ()
            if not all(instance.is_current(each, truth) for each in known):
                return True
        return False

    def _has_stale(self, updates: Iterable[tuple[Any, ...]]) -> bool:
        config = self.system.monitor.config
        for update in updates:
            if update[1] is not (truth := config[update[0]]) and update[1] != truth:
                return True
        return False

    def unread(self) -> Iterator[tuple[int, Carried]]:
        """Yield every update that has not been read, with its receiver; each link's in order."""
        for receiver, observed in self._processes.items():
            yield from ((receiver, update) for update in observed.arrived)
        for link in self.by_ends.values():
            yield from ((link.receiver, update) for update in link.updates.values())

    def is_stalled(self) -> bool:
        """Say whether all that is pending waits on held links. Repeats rule that out."""
        if not self._is_timed or self._disturbances.passing or (self.alarms and self.alarms.period):
            return False
        return self.system.rounds.pending == sum(len(self.by_ends[e].updates) for e in self.held)

    def in_transit(self) -> Any:
        """Return the state outside the registers that can affect a later move; None if unknown."""
        system, time = self.system, self.system.monitor.time
        if time and not (time.views_agree and self._disturbances.clocks.are_true):
            return None
        if self.alarms or not system.daemon.stale_copies:
            # Alarms and dice decide what arrives on unreliable links, so no recurrence is a proof.
            return None if self.alarms else ()
        heard = {(v, u): [c] for v, copies in system.copies().items() for u, c in copies.items()}
        for receiver, update in self.unread():
            heard[receiver, update[0]].append(update[1])
        return [
            (link, list(map(system.instance.record.flat, sequence)))
            for link, sequence in heard.items()
            if any(registers != system.monitor.config[link[1]] for registers in sequence)
        ]

    def latest_delivered(self) -> dict[Delivery, Any]:
        """Return, for each link, what its receiver will believe after its next turn."""
        processes = self._processes.items()
        return {(u, v): copy for v, each in processes for u, copy in each.next_copies().items()}

    def truly_enabled(self, among: set[int] | None = None) -> set[int]:
        """Return the processes that are enabled on the true registers, whatever they believe."""
        system, config = self.system, self.system.monitor.config
        believed = set(
            system.enabled if among is None else filter(system.enabled.__contains__, among)
        )
        if system.daemon.is_lockstep:
            return believed
        if among is None:
            arriving = (link.receiver for entries in self.due.values() for link, _ in entries)
            behind = chain(self._waiting, self._disturbances.paused, arriving, *self.held)
            running = self._processes
            among = running.keys() & (running if self.alarms or self._overlaps else behind)
        stale = [v for v in sorted(among) if self._has_stale(self._processes[v].copies.items())]
        truly = {v for v in stale if system.instance.options(system.instance.true_view(v, config))}
        return truly | believed.difference(stale)

"""Turning an execution with relays into a schedule for `async`.

A real link drops nothing: it queues every update. A chain of cells skips values. The two agree if a
skipped update is delivered together with the next, before the receiver takes its turn. So each cell
is followed as a *mark* in the queue of the real link. Just before a process takes a turn, each of
its links delivers everything up to the mark of its last cell.

A loop of the cells need not at once be a loop of the queues, which may still hold updates from
before it. The loop is therefore repeated until the queues recur too.

A run can confirm a loop with draws only if it sees each state of the cells. Such a loop is played
*promptly*: as soon as a cell has moved, its deliveries get a step in which nobody takes a turn.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs

from cholla.checking.engine import Execution
from cholla.checking.in_flight.relays import Relayed
from cholla.runtime.model.options import Choices, Options
from cholla.runtime.model.pins import Pins, pinned_pick, pins_for
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import Delivery, Step, entries_of, steps_of
from cholla.scenarios.stale_links import StaleLinks, as_links

_LOOP_WITH_DRAWS = (
    "the engine found a loop with draws in it (cholla.chance), which a run could not confirm; "
    "it can for --in-flight 1, if each link is read whole or not at all"
)


@attrs.define
class _Queue:
    """One real link.

    Attributes:
        values: The receiver's copy, and then the updates in flight. The last is the sender's own.
        marks: For each cell, from the sender's end on, the index of the value that it holds.
    """

    values: list[Any]
    marks: list[int]

    def source_of(self, place: int) -> int:
        """Return the index of the value that the cell in this place would copy."""
        return self.marks[place - 1] if place else len(self.values) - 1

    def deliver(self) -> int:
        """Bring the receiver's copy up to the last cell. Return how many updates that takes."""
        arrived = self.source_of(len(self.marks))
        del self.values[:arrived]
        self.marks = [mark - arrived for mark in self.marks]
        return arrived


class _Player:
    """Follows the steps of the relays' instance on real links.

    Attributes:
        schedule: The steps that `async` has to take for those so far.
        has_drawn: Whether a move among them was drawn by chance.
    """

    def __init__(
        self, relayed: Relayed, start: Configuration, stale: StaleLinks | None, is_prompt: bool
    ) -> None:
        """`stale` is what the real links hold at the start. By default that is just their cells."""
        self._relayed, self._real = relayed, relayed.real
        self.config = {process: start[process] for process in self._real.scopes}
        self.schedule: list[list[Any]] = []
        self.has_drawn, self._is_prompt = False, is_prompt
        self._queues: dict[Delivery, _Queue] = {}
        # For a link with updates that were delivered and not read: the values that they replaced.
        self._unread: dict[Delivery, tuple[Any, ...]] = {}
        self._places: dict[int, tuple[Delivery, int]] = {}
        for link, cells in relayed.cells.items():
            truth = start[link[0]]
            if stale is None:
                values = [*(start[cell] for cell in reversed(cells)), truth]
            else:
                values = list(stale.get(link, [truth]))
            marks = [min(index, len(values) - 1) for index in reversed(range(len(cells)))]
            self._queues[link] = _Queue(values, marks)
            self._places |= {cell: (link, place) for place, cell in enumerate(cells)}
            self._skip_repeats(link)
            if stale is None:
                self._queues[link].deliver()

    def _skip_repeats(self, link: Delivery) -> None:
        """A cell that equals its source never moves, so its mark must catch up by itself."""
        queue, as_copied = self._queues[link], self._relayed.as_copied
        for place, mark in enumerate(queue.marks):
            source = queue.source_of(place)
            if as_copied(link, queue.values[mark]) == as_copied(link, queue.values[source]):
                queue.marks[place] = source

    def _incoming(self, process: int) -> dict[int, _Queue]:
        return {u: self._queues[u, process] for u in self._real.network.neighbours[process]}

    def _options_of(self, process: int, as_copied: bool = False) -> Options:
        copies = {
            sender: queue.values[queue.source_of(len(queue.marks))]
            for sender, queue in self._incoming(process).items()
        }
        if as_copied:
            copies = {u: self._relayed.as_copied((u, process), x) for u, x in copies.items()}
        return self._real.options(self._real.view(process, self.config[process], copies))

    def _deliveries_to(self, process: int) -> list[Delivery]:
        queues = self._incoming(process).items()
        return [(sender, process) for sender, queue in queues for _ in range(queue.deliver())]

    def _write_down(self, step: Step) -> None:
        self._unread = {link: x for link, x in self._unread.items() if link[1] not in step.movers}
        self.schedule.append(entries_of(step, self._real.network.nodes))

    def _deliver_if_prompt(self, links: Sequence[Delivery]) -> None:
        deliveries: list[Delivery] = []
        for link in links if self._is_prompt else ():
            before = tuple(self._queues[link].values)
            if arrived := self._queues[link].deliver():
                self._unread[link] = self._unread.get(link, ()) + before[:arrived]
                deliveries += [link] * arrived
        if deliveries:
            self._write_down(Step(deliveries, {}))

    def take(self, step: Step) -> None:
        ((process, pins),) = step.movers.items()
        if process in self._places:
            link, place = self._places[process]
            self._queues[link].marks[place] = self._queues[link].source_of(place)
            self._skip_repeats(link)
            self._deliver_if_prompt([link])
            return
        # The pins were made on the cells' values. An action's name may depend on a register that
        # those leave out, but the positions of the options do not.
        on_cells, options = self._options_of(process, as_copied=True), self._options_of(process)
        pick = pinned_pick(self._real, process, on_cells, pins, Choices(0, ()))
        assert pick
        pinned = pins_for(self._real, process, options, pick)
        self._write_down(Step(self._deliveries_to(process), {process: pinned}))
        self.has_drawn |= len(options[pick[0]]) > 1
        self.config[process] = options[pick[0]][pick[1]][0]
        for receiver in self._real.network.neighbours[process]:
            self._queues[process, receiver].values.append(self.config[process])
            self._skip_repeats((process, receiver))
        self._deliver_if_prompt([link for link in self._queues if link[0] == process])

    def provoke(self, process: int, pins: Pins) -> None:
        """Give a turn to a process whose rule goes wrong on its copies."""
        self._write_down(Step(self._deliveries_to(process), {process: dict(pins)}))

    def let_read(self, processes: set[int]) -> set[int]:
        """Give each of these that is disabled a turn, in which it only reads. Return the others."""
        disabled = {process for process in processes if not self._options_of(process)}
        for process in sorted(disabled):
            has_unread = any(receiver == process for _, receiver in self._unread)
            if (deliveries := self._deliveries_to(process)) or has_unread:
                self._write_down(Step(deliveries, {process: {}}))
        return processes - disabled

    def go_round(self, loop: Sequence[Step]) -> None:
        """Take a fair loop once. A process that never moves in it must still read its updates."""
        waiting = self.config.keys() - {process for step in loop for process in step.movers}
        for step in loop:
            self.take(step)
            waiting = self.let_read(waiting)

    def stale_links(self) -> StaleLinks:
        return {link: [*queue.values] for link, queue in self._queues.items() if queue.values[1:]}

    def state(self) -> object:
        queues = ((tuple(queue.values), tuple(queue.marks)) for queue in self._queues.values())
        return tuple(self.config.values()), tuple(queues), frozenset(self._unread.items())


def on_links(
    relayed: Relayed, execution: Execution, stale: StaleLinks | None, is_prompt: bool = False
) -> Execution:
    """Return the same execution under `async`.

    `stale` is what the links hold at a start that was given. It is None if every configuration is a
    start, so that the execution may begin wherever its loop does.
    """
    fields, network = execution.fields, relayed.network
    start = {
        v: relayed.record.decode(fields["initial"].get(network.nodes[v], {}), scope)
        for v, scope in relayed.scopes.items()
    }
    steps = steps_of(fields["schedule"], network)
    once = fields.get("loop_from", len(steps))
    player = _Player(relayed, start, stale, is_prompt)
    first_config, first_links = dict(player.config), player.stale_links()
    culprit = execution.finding.vertices[0] if execution.finding else None
    pins = steps[-1].movers.get(culprit or 0, {}) if steps else {}
    last_pins = pins if "outside_domain" in pins else {}
    for step in steps[: once - bool(last_pins)]:
        player.take(step)
    if culprit is not None:
        player.provoke(culprit, last_pins)
        repeated_from = len(player.schedule)
    elif loop := steps[once:]:
        # For each state at the start of a lap: how long the schedule was then.
        laps: dict[object, int] = {}
        player.has_drawn = False
        while player.state() not in laps:
            laps[player.state()] = len(player.schedule)
            player.go_round(loop)
        if player.has_drawn and not is_prompt:
            return on_links(relayed, execution, stale, is_prompt=True)
        repeated_from = laps[player.state()]
    else:
        # The run goes on by itself, and must not then meet a value that the cells have skipped.
        player.let_read(set(player.config))
        repeated_from = len(player.schedule)
    opening, lap = player.schedule[:repeated_from], player.schedule[repeated_from:]
    # A start has no updates that are delivered and unread, so a prompt loop keeps its opening.
    # Nor can a start give values to ghosts.
    if lap and stale is None and not (is_prompt or relayed.ghosts):
        first_config, first_links, opening = player.config, player.stale_links(), []
    played = Execution.of(relayed.real, first_config, opening, lap).fields
    played["links"] = as_links(relayed.real, first_config, first_links)
    return Execution(played, execution.finding, _LOOP_WITH_DRAWS if is_prompt else "")

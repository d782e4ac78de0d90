"""An instance whose network changes during the run.

All that follows from the graph is a `Stage`, and a stage is a pure function of the one before it
and a change. So a change can be tried and rejected without leaving a trace.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from functools import cached_property
from typing import Any

import attrs

from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import Interval
from cholla.runtime.model.inputs import Inputs, inputs_of, with_inputs
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Change, Network
from cholla.runtime.model.options import Options
from cholla.runtime.model.parameters import parameter_value, with_parameters
from cholla.runtime.model.protocol import Protocol
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.verdict import Broken, Hung
from cholla.runtime.model.view import ORIENTED, View

_MOST_NETWORKS_KEPT = 16


@attrs.frozen
class Stage:
    """A network, with the parameters and inputs that follow from it.

    Attributes:
        renewed: The processes for which any of that differs from the stage before.
        ever_renewed: The same, since the first stage.
        obstacle: Why parameters or inputs could not follow; they are then as they were.
    """

    network: Network
    params: Mapping[str, Any]
    protocol: Protocol[Any]
    inputs: Inputs
    renewed: set[int] = attrs.Factory(set)
    ever_renewed: set[int] = attrs.Factory(set)
    obstacle: str | None = None


@attrs.define(eq=False)
class _WithFormer(Scope):
    """A process whose `former` neighbours can still be pointed at, but do not add to its degree."""

    former: Collection[int]

    @property
    def pointers(self) -> Sequence[int]:
        gone = sorted(set(self.former).difference(self.neighbours))
        return range(self.degree + len(gone)) if self.is_anonymous else (*self.neighbours, *gone)


class Rewirable(Instance):
    """An instance whose network can change.

    After each change it equals what a fresh instance on the new network would be. A change may
    produce a network that the protocol is not meant for, called *unfit*. Errors in the protocol's
    code are then swallowed, and nothing is judged.
    """

    def __init__(self, first: Instance) -> None:
        """Begin as a copy of `first`, which is never changed."""
        vars(self).update(vars(first), scopes=dict(first.scopes), extents=dict(first.extents))
        self._adopt(first.protocol)
        self._rewired = self._is_fit = False
        self._changes = 0
        self._swallow_afresh()
        inputs = Inputs(first.input_values, first.input_values)
        self.stage = Stage(first.network, first.params, first.protocol, inputs)

    def _swallow_afresh(self) -> None:
        self._errors: dict[object, str] = {}
        self.swallowed = self._errors.values()

    @cached_property
    def _bounds_see_far(self) -> bool:
        """Whether a domain's bound looks at the network, and so can move with any change."""
        domains = [self.record, *(each.domain for each in inputs_of(self.protocol).values())]
        intervals = [part for d in domains for part in d.walk() if isinstance(part, Interval)]
        try:
            for scope in self.scopes.values():
                blind = attrs.evolve(scope, network=None)  # type: ignore[arg-type]
                for domain in intervals:
                    domain.values(blind)
        except Exception:
            return True
        return False

    def after(self, stage: Stage, change: Change) -> Stage:
        """Return what a change makes of a stage."""
        network, params, protocol = stage.network.after(change), stage.params, stage.protocol
        near = change.touched.difference(change.left)
        # Only a newcomer for whom no identifier was reserved can lie beyond N.
        if (highest := max(change.joined, default=0)) > network.N:
            network, params = attrs.evolve(network, N=highest), {**params, "N": highest}
        try:
            for name, declared in self.following.items():
                value = self._ask(parameter_value, name, declared, None, network)
                params = params if value == params[name] else {**params, name: value}
            protocol = (
                protocol if params is stage.params else with_parameters(self._unbound, params)
            )
            if params is not stage.params or stage.obstacle or self._bounds_see_far:
                near = set(network.ids)
            inputs, renewed = self._ask(
                stage.inputs.refitted, protocol, network, change, near, self._seed, name="a domain"
            )
        except InputError as error:
            network = with_inputs(network, stage.inputs.values, near)
            return attrs.evolve(stage, network=network, renewed=near, obstacle=str(error))
        near |= renewed
        network = with_inputs(network, inputs.values, near)
        return Stage(network, params, protocol, inputs, near, stage.ever_renewed | near)

    def objection_to(self, stage: Stage) -> str | None:
        """Say why the protocol is not meant for a network that changes have made."""
        network, protocol = stage.network, stage.protocol
        takes_any = self.takes_any_graph
        if not network.n or not (takes_any or len(network.distances(network.ids[0])) == network.n):
            return "the graph is not connected"
        try:
            self._family(network)
        except InputError as error:
            return str(error).partition("\n")[0]
        leader = None if takes_any and network.leader not in network.neighbours else network.leader
        if leader is not None and leader not in network.neighbours:
            return f"its leader {network.titled(leader)} has left"
        if objection := stage.obstacle or self._objection_of(protocol, network):
            return objection
        if leader is not None and leader not in self._leaders_of(protocol, network):
            return f"{network.titled(leader)} cannot be the leader there"
        renewed = sorted(stage.ever_renewed & network.neighbours.keys())
        constants = self._constants_of(protocol, network, renewed)
        for v in renewed:
            scope = Scope(v, network.neighbours[v], network.N, protocol, constants.get(v), network)
            if self._ask(self.record.is_empty, scope, name="a domain"):
                return f"a register of process {network.name(v)} has an empty domain"
        return None

    def as_it_is(self) -> Instance:
        frozen = copy(self)
        frozen.scopes, frozen.extents = dict(self.scopes), dict(self.extents)
        return frozen

    @property
    def has_changed(self) -> bool:
        return self._rewired

    def objection(self) -> str | None:
        return self._objection if self._rewired else None

    @cached_property
    def _objection(self) -> str | None:
        objection = self.objection_to(self.stage)
        self._is_fit = not objection
        return objection

    @contextmanager
    def unless_unfit(self) -> Iterator[None]:
        try:
            yield
        except (InputError, Broken) as error:
            if isinstance(error, Hung) or not self.objection():
                raise
            # One mistake is kept once, at however many processes it shows.
            cause = error.finding.cause if isinstance(error, Broken) else str(error)
            self._errors.setdefault(cause, str(error))

    def options(self, view: View[Any], vetted: bool = False, is_narrowed: bool = False) -> Options:
        """Return a process's options. On an unfit network, a mistake just leaves it disabled."""
        if self._is_fit or not self._rewired:
            return super().options(view, vetted)
        with self.unless_unfit():
            options = super().options(view, vetted)
            # The monitor would take an illegal move for a violation.
            self.require_all_legal(view, options)
            return options
        return ()

    def rewire(self, change: Change) -> list[int]:
        """Change the network, and return the processes that need new views."""
        before, scopes = self.network, self.scopes
        self.stage = stage = self.after(self.stage, change)
        self.network = network = stage.network
        self.mark_down(before.down)
        self._adopt(protocol := stage.protocol)
        # Whatever was left undone on an unfit network is tried again.
        renewed, constants = set(network.ids if self.swallowed else stage.renewed), {}
        self._rewired, self._is_fit = True, False
        self._swallow_afresh()
        vars(self).pop("_objection", None)
        with self.unless_unfit():
            constants = self._constants_of(protocol, network, network.ids)
        renewed.update(v for v in constants if v in scopes and constants[v] != scopes[v].constants)
        # A neighbour that has renumbered its ports knows these by other numbers.
        for v in change.touched.difference(change.left) if protocol.anonymous else ():
            renewed.update(network.neighbours[v])
        if protocol.graphs in ORIENTED:
            turned = before.orientation.items() ^ network.orientation.items()
            renewed.update(v for v, _ in turned if v in network.neighbours)
        for v in sorted(renewed):
            stored = constants.get(v, scopes[v].constants if v in scopes else None)
            scopes[v] = Scope(v, network.neighbours[v], network.N, protocol, stored, network)
            self.extents.setdefault(v, next(iter(self.extents.values())))
            with self.unless_unfit():
                self.extents[v] = self._ask(self.differ.extents, scopes[v], name="a domain")
        self._changes += 1
        if not self._changes % _MOST_NETWORKS_KEPT:
            self._let_go_of_old_networks()
        return sorted(renewed)

    def _let_go_of_old_networks(self) -> None:
        """Give the scopes the present network. Each would else keep that of its last renewal."""
        network, scopes = self.network, self.scopes
        # A bound that looks at the network may need one in which its process is still there.
        for v in network.ids if self._bounds_see_far else list(scopes):
            scopes[v] = attrs.evolve(scopes[v], network=network)

    def arbitrary(self, process: int, dice: Dice) -> Any:
        """Return registers for a process that joins."""
        with self.unless_unfit():
            return self._ask(
                self.record.draw, dice, self.scopes[process], "uniform", name="a domain"
            )
        return self._some_registers

    def confined(self, process: int, registers: Any, former: Collection[int] = ()) -> Any:
        """Return registers within their domains. A `Neighbour` may also name a `former` one."""
        if registers is None:  # In the place of a copy, for a neighbour that has expired.
            return None
        scope = self.scopes[process]
        if former:
            scope = _WithFormer(**attrs.asdict(scope, recurse=False), former=former)
        with self.unless_unfit():
            if not self.protocol.clamps and self._ask(
                self.record.complaint, registers, scope, name="a domain"
            ):
                return self.record.confine(registers, scope)
        return registers

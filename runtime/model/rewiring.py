"""An instance whose network changes during the run."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import Scope
from cholla.runtime.model.inputs import draw_for_newcomers, with_inputs
from cholla.runtime.model.instance import Instance, parameter_value
from cholla.runtime.model.network import Change, Network
from cholla.runtime.model.options import Options
from cholla.runtime.model.protocol import Protocol
from cholla.runtime.model.verdict import Broken
from cholla.runtime.model.view import View


class Rewirable(Instance):
    """Constants, inputs, domains, and the parameters that were not given follow the network."""

    _rewired = False

    def options(self, view: View[Any], vetted: bool = False) -> Options:
        """On a network that the protocol is not meant for, a mistake just makes a process idle."""
        try:
            options = super().options(view, vetted)
            # The monitor would take an illegal move for a violation, unless the network is fit.
            if options and self._rewired and vars(self).get("_objection", "not asked yet"):
                for option in options:
                    for registers, _, _ in option:
                        self.require_legal(view, registers)
        except Broken:
            if not self.objection():
                raise
            return ()
        return options

    def after(self, network: Network, change: Change) -> Network:
        """Return what a change makes of a network, with inputs for what is new."""
        network = network.after(change)
        draw_for_newcomers(self.protocol, network, change, self._inputs, self._seed)
        return with_inputs(network, self._inputs, change.touched)

    def objection_to(self, network: Network) -> str | None:
        """Say why the protocol is not meant for a network that changes have made."""
        if not network.n or len(network.distances(network.ids[0])) < network.n:
            return "the graph is not connected"
        protocol = copy.copy(self.protocol)
        try:
            self._family(network)
        except InputError as error:
            return str(error).partition("\n")[0]
        if network.leader is not None and network.leader not in network.neighbours:
            return f"its leader {network.titled(network.leader)} has left"
        self._follow(protocol, network)
        if objection := self._ask(protocol.objection, network):
            return objection
        if network.leader is not None and network.leader not in self._ask(
            protocol.leaders, network
        ):
            return f"{network.titled(network.leader)} cannot be the leader there"
        return None

    def objection(self) -> str | None:
        return self._objection if self._rewired else None

    @cached_property
    def _objection(self) -> str | None:
        return self.objection_to(self.network)

    @contextmanager
    def _unless_unfit(self) -> Iterator[None]:
        """The protocol's code may fail on a network that it is not meant for."""
        try:
            yield
        except (InputError, Broken):
            if not self.objection():
                raise

    def _follow(self, protocol: Protocol[Any], network: Network) -> bool:
        """Let the parameters that were not given follow the network. Return whether any changed."""
        before = dict(vars(protocol))
        for name, parameter in self.following.items():
            setattr(protocol, name, self._ask(parameter_value, name, parameter, None, network))
        return any(before[name] != getattr(protocol, name) for name in self.following)

    def rewire(self, change: Change) -> list[int]:
        """Change the network, and return the processes that need new views."""
        protocol, before = self.protocol, self.network
        self.network = network = self.after(before, change)
        self._rewired = True
        vars(self).pop("_objection", None)
        renewed, constants = change.touched, {}
        with self._unless_unfit():
            if self._follow(protocol, network):
                renewed.update(network.ids)
            if type(protocol).constants is not Protocol.constants:
                constants = {v: self._ask(protocol.constants, network, v) for v in network.ids}
        scopes = self.scopes
        renewed.update(v for v in constants if v in scopes and constants[v] != scopes[v].constants)
        if protocol.graphs in ("ring", "path"):
            turned = before.orientation.items() ^ network.orientation.items()
            renewed.update(v for v, _ in turned)
        present = sorted(v for v in renewed if v in network.neighbours)
        for v in present:
            held = constants.get(v, scopes[v].constants if v in scopes else None)
            self.scopes[v] = scope = Scope(
                v, network.neighbours[v], network.N, protocol, held, network
            )
            self.extents.setdefault(v, next(iter(self.extents.values())))
            with self._unless_unfit():
                self.extents[v] = self._ask(self.differ.extents, scope, name="a domain")
        return present

    def arbitrary(self, process: int, dice: Dice) -> Any:
        """Return registers for a process that joins."""
        with self._unless_unfit():
            return self._ask(
                self.record.draw, dice, self.scopes[process], "uniform", name="a domain"
            )
        return self.record.default(next(iter(self.scopes.values())))

    def confined(self, process: int, registers: Any) -> Any:
        """Return registers as the rule sees them after a change: within their domains."""
        scope = self.scopes[process]
        with self._unless_unfit():
            if not self.protocol.clamps and self._ask(
                self.record.complaint, registers, scope, name="a domain"
            ):
                return self.record.confine(registers, scope)
        return registers

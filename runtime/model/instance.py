"""A protocol bound to a network: the one place that calls a protocol's code.

An `Instance` fixes the parameters, the inputs, the leader and each process's domains. Runs and
engines evaluate the rule and the specification through it, so all of them treat errors alike. An
error in the rule is a finding about the protocol, and raises `Broken`. An error in any other code
of the user's is bad input, and raises `InputError`.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from copy import copy
from functools import partial
from itertools import repeat
from threading import get_ident
from typing import TYPE_CHECKING, Any, TypeVar

import attrs

from cholla.runtime.errors import (
    InputError,
    Unsuitable,
    blame,
    is_a_mistake,
    line_of,
    listing,
)
from cholla.runtime.model.claims import Bound, Moves
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.declarations import Declared
from cholla.runtime.model.differ import Extents, differ_for
from cholla.runtime.model.ghosts import Ghosts
from cholla.runtime.model.inputs import Given, inputs_of, values_of, with_inputs
from cholla.runtime.model.local import Predicate, counted_by, name_of
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.mistakes import Mistakes, source_of
from cholla.runtime.model.narrowing import Loss, narrowed, suspects_in, widened
from cholla.runtime.model.network import Network
from cholla.runtime.model.options import Offer, Options, Ranked, options_in, settled, then
from cholla.runtime.model.parameters import parameter_values, with_parameters
from cholla.runtime.model.parts import (
    granting,
    leaders_of,
    objection_of,
    require_fitting_parts,
    takes_any_graph,
)
from cholla.runtime.model.properties import properties_of
from cholla.runtime.model.protocol import Configuration, Protocol, Violation
from cholla.runtime.model.records import process_record
from cholla.runtime.model.requirements import require_anonymity, require_definitions
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.timers import has_a_timer
from cholla.runtime.model.timing import timing_of
from cholla.runtime.model.verdict import ignoring_mistakes
from cholla.runtime.model.view import View, view_of
from cholla.runtime.model.watchdog import (
    CALLS,
    STOPPED,
    OutOfTime,
    Stopped,
    raise_if_stopped,
    start_watching,
)

if TYPE_CHECKING:
    from cholla.runtime.model.surviving import Survivors

T = TypeVar("T")
OnRule = Callable[[Callable[[View[Any]], Any], View[Any]], None]


class Instance:
    """A protocol with its parameters, leader and network fixed. It holds no run's state.

    A protocol's code gets a view or a configuration of its own at each call. So what it keeps,
    as a cache does, never changes under it.

    Attributes:
        following: The parameters that were not given, and are functions of the network.
        ghosts: None unless some register is a ghost.
        input_values: By name, each input's value in each place.
        on_rule: If set, it is told of each evaluation: the rule, and the view.
        swallowed: The protocol's errors that `unless_unfit` has suppressed on the present network.
        timing: None unless it has `timers` or an `expiry`.
        survivors: None unless some process or link has failed for good.
    """

    survivors: Survivors | None = None
    swallowed: Collection[str] = ()
    on_rule: OnRule | None = None

    def __init__(
        self,
        protocol: Protocol[Any],
        network: Network,
        params: Mapping[str, Any] | None = None,
        leader: object = None,
        inputs: Given | None = None,
        seed: int = 0,
        family: Callable[[Network], object] = lambda network: None,
        expiry: int | None = None,
    ) -> None:
        """Bind a protocol to a network. Raises `Unsuitable` if it is not meant for that network.

        `family` raises `InputError` for a connected graph that is not of the protocol's kind.
        `expiry` overrides the protocol's own, and 0 turns that off.
        """
        self._family, self._seed = family, seed
        self.protocol = self._unbound = protocol
        self.rule = protocol.rule
        require_definitions(protocol)
        start_watching()
        self.properties = properties_of(protocol)
        self.record = process_record(protocol.registers)
        if protocol.anonymous:
            require_anonymity(protocol, self.record)
        self.output = self.record.field(protocol.output or self.record.real[0])
        self.params, self.following = self._ask(
            parameter_values, protocol, params or {}, network, name="a parameter's default"
        )
        network = attrs.evolve(network, N=self.params["N"])
        self.scopes: dict[int, Scope] = {}
        self._adopt(protocol := with_parameters(protocol, self.params))
        self.takes_any_graph = takes_any_graph(protocol)
        self.timing = timing = timing_of(protocol, self.record, expiry)
        self.timers, self.expiry = (timing.timers, timing.expiry) if timing else (None, None)
        for name, declared in inputs_of(protocol).items():
            if has_a_timer(declared.domain):
                raise InputError(f"the input {name} never changes, so it cannot hold a Timer")
        self.input_values = values = self._ask(
            values_of, protocol, network, inputs or {}, seed, name="an input's domain"
        )
        self.drawn_inputs = [name for name in values if name not in (inputs or {})]
        network = with_inputs(network, values, network.ids)
        if objection := self._objection_of(protocol, network):
            raise Unsuitable(objection)
        self.leaders = self._leaders_of(protocol, network)
        self.network = network = attrs.evolve(network, leader=self._elect(network, leader))
        constants = self._constants_of(protocol, network, network.ids)
        for v, others in network.neighbours.items():
            self.scopes[v] = Scope(v, others, network.N, protocol, constants.get(v), network)
        if protocol.bound_parts:
            self._ask(require_fitting_parts, protocol, self.scopes.values(), name="a domain")
        registers: type = protocol.registers
        self.differ = differ_for(registers, protocol.anonymous)
        self.extents = self._ask(self._extents, name=f"a domain of {protocol.registers.__name__}")

    def _adopt(self, protocol: Protocol[Any]) -> None:
        self.protocol, self.rule = protocol, protocol.rule
        self.mistakes = Mistakes(self.rule, self.record, self.scopes)
        self.ghosts = Ghosts(self.record, self.scopes) if self.record.ghosts else None

    def _objection_of(self, protocol: Protocol[Any], network: Network) -> str | None:
        return self._ask(objection_of, protocol, network, name=self._named("objection"))

    def _leaders_of(self, protocol: Protocol[Any], network: Network) -> Sequence[int]:
        return self._ask(leaders_of, protocol, network, name=self._named("leaders"))

    def _constants_of(
        self, protocol: Protocol[Any], network: Network, processes: Iterable[int]
    ) -> dict[int, Any]:
        """Return what these processes know beforehand; nothing, if the protocol grants nothing."""
        grant, name = granting(protocol), self._named("constants")
        return {v: self._ask(grant, network, v, name=name) for v in processes} if grant else {}

    def _named(self, method: str) -> str:
        return f"{type(self.protocol).__name__}.{method}"

    def _extents(self) -> dict[int, Extents]:
        self._some_registers = self.record.default(next(iter(self.scopes.values())))
        alike: dict[Extents, Extents] = {}
        each = ((v, self.differ.extents(scope)) for v, scope in self.scopes.items())
        return {v: alike.setdefault(extents, extents) for v, extents in each}

    def _elect(self, network: Network, leader: object) -> int | None:
        chosen = None if leader is None else network.identify(leader)
        if not self.leaders:
            return None
        if chosen is None:
            return self.leaders[0]
        if chosen not in self.leaders:
            raise InputError(
                f"vertex {network.titled(chosen)}, "
                f"of degree {len(network.neighbours.get(chosen, ()))}, "
                f"cannot be the leader; choose from {network.listing(self.leaders)}"
            )
        return chosen

    def _ask(self, method: Callable[..., T], *arguments: Any, name: str = "") -> T:
        """Call a protocol's code other than its rule. A mistake there is bad input."""
        CALLS[thread := get_ident()] = self.protocol, None
        try:
            answer = method(*arguments)
            if STOPPED:
                raise_if_stopped(thread)
            CALLS[thread] = None
            return answer
        except BaseException as error:
            CALLS[thread] = None
            file = source_of(self.rule if name else method)[0]
            name = name or self._named(name_of(method))
            if isinstance(error, Stopped):
                where = line_of(error, file)
                raise OutOfTime(f"the time ran out, and {name} did not return{where}") from None
            if isinstance(error, InputError) or not is_a_mistake(error):
                raise
            raise InputError(f"{name} raised {blame(error, file)}") from error

    @property
    def real(self) -> Instance:
        """The instance that the specification is about: this one, unless `check` added relays."""
        return self

    @property
    def sources(self) -> Mapping[int, tuple[int, ...]]:
        """For each process, those whose registers are in its view."""
        return self.network.neighbours

    def view(self, process: int, own: Any, neighbours: dict[int, Any]) -> View[Any]:
        """Return a process's view, given its registers and what it knows of its neighbours'."""
        constants = self.scopes[process].constants
        return view_of(self.protocol, self.network, process, own, neighbours, constants)

    def true_view(self, process: int, config: Mapping[int, Any]) -> View[Any]:
        """Return a process's view of a configuration, with no stale copy in it."""
        others = {other: config[other] for other in self.sources[process]}
        return self.view(process, config[process], others)

    def is_current(self, copy: Any, truth: Any) -> bool:
        """Say whether a copy equals the registers that it stands for, in all that can be read."""
        if copy is truth or copy == truth:
            return True
        timers = self.timers
        return bool(timers and copy is not None and timers.stopped(copy) == timers.stopped(truth))

    def _loss_in(self, view: View[Any]) -> Loss | None:
        suspects = self.expiry and suspects_in(view)
        return Loss(self.record, self.scopes[view.id], suspects) if suspects else None

    def narrowed(self, view: View[Any], hides_timers: bool = True) -> View[Any]:
        """Return a view without the neighbours that have expired, and without their timers."""
        return narrowed(view, self._loss_in(view), self.timers if hides_timers else None)

    def _options_in_time(self, view: View[Any], vetted: bool) -> Options:
        loss = self._loss_in(view)
        inner = narrowed(view, loss, self.timers)
        options = Instance.options(self, inner, vetted, is_narrowed=True)
        view.memo, view.may_move_again = inner.memo, view.may_move_again or inner.may_move_again
        return widened(options, inner.stored, view.stored, loss) if loss else options

    def options(self, view: View[Any], vetted: bool = False, is_narrowed: bool = False) -> Options:
        """Return what a process can do in a view; nothing, if it is not enabled.

        An outcome is checked against the domains when it is written. One that equals the present
        registers is never written, so with `vetted` its types are checked here. Raises `Broken` for
        a mistake in the rule.
        """
        if self.timing and not is_narrowed:
            return self._options_in_time(view, vetted)
        stored, seen = view.stored, view.for_the_protocol() if view.wiring else view.copy()
        if self.on_rule:
            self.on_rule(self.rule, seen)
        CALLS[thread := get_ident()] = self.protocol, seen  # As `Watched` does, but quicker.
        try:
            result = self.rule(seen)
            if type(result) is Ranked:
                result = settled(result, seen.own, seen.picked)
            if STOPPED:
                raise_if_stopped(thread)
            CALLS[thread] = None
            view.memo = seen.memo
            if seen.may_move_again:
                view.may_move_again = True
            if type(result) is Offer:
                view.may_move_again = True
                options = tuple([o for o in result.options if any(r != stored for r, _, _ in o)])
            else:
                options = () if result is stored or result == stored else (((result, None, 1.0),),)
        except BaseException as error:
            CALLS[thread] = None
            if isinstance(error, Stopped):
                raise self.mistakes.endless(view, error) from None
            if not is_a_mistake(error):
                raise
            raise self.mistakes.raised(view, error) from error
        for option in options_in(result) if vetted else ():
            for registers, _, _ in option:
                if registers is not stored and registers == stored:
                    self.require_legal(view, registers)
        # Where the ghosts are at their defaults, as in the view that this tries, it tries none.
        if self.ghosts and self.ghosts.affect(view, options, partial(Instance.options, self)):
            raise self.mistakes.haunted(view)
        return options

    def results(self, views: Iterable[View[Any]]) -> list[Any] | None:
        """Return what the rule returns in each view, untested; or None if it fails in one.

        Two views with the same own registers and the same result have the same `options`, unless
        there are ghosts. So whoever has very many views need ask for those of only a few.
        """
        thread, protocol, rule, results = get_ident(), self.protocol, self.rule, []
        try:
            for seen in map(View.for_the_protocol if protocol.anonymous else View.copy, views):
                CALLS[thread] = protocol, seen
                result = rule(seen)
                if type(result) is Ranked:
                    result = settled(result, seen.stored, seen.picked)
                results.append(result)
                if STOPPED:
                    raise_if_stopped(thread)
        except BaseException as error:
            if isinstance(error, Stopped) or is_a_mistake(error):
                return None
            raise
        finally:
            CALLS[thread] = None
        return results

    def shown_to_rule(self, view: View[Any]) -> View[Any]:
        """Return the view that the rule gets: this one, unless `check` added relays."""
        return view

    def mark_down(self, crashed: Iterable[int]) -> None:
        """Let `network.down` have those of the crashed processes that are still there."""
        down = frozenset(filter(self.network.neighbours.__contains__, crashed))
        if down != self.network.down:
            self.network = attrs.evolve(self.network, down=down)

    def as_it_is(self) -> Instance:
        """Return a snapshot of this instance, which later changes of the network do not affect."""
        return self

    def objection(self) -> str | None:
        """Say why the protocol is not meant for the present network, or return None."""
        return None

    def unless_unfit(self) -> AbstractContextManager[None]:
        """Return a context that suppresses the protocol's errors while it has an `objection`."""
        return nullcontext()

    def require_legal(self, view: View[Any], new: Any) -> None:
        """Raise `Broken` if moving to `new` would write a value outside its domain."""
        extents = self.extents[view.id]
        if self.differ.compare(view.stored, new, extents, view.neighbours, [], {}, 0) is None:
            raise self.mistakes.outside_domain(view, new)

    def require_all_legal(self, view: View[Any], options: Options) -> None:
        for option in options:
            for registers, _, _ in option:
                self.require_legal(view, registers)

    def legal_options(self, view: View[Any], vetted: bool = False) -> Options | None:
        """Return `options`, or None if the rule raises or some outcome leaves its domain."""
        with ignoring_mistakes():
            options = self.options(view, vetted)
            self.require_all_legal(view, options)
            return options
        return None

    def enabled(self, config: Mapping[int, Any], among: Iterable[int] | None = None) -> list[int]:
        """Return the enabled processes of a configuration, by evaluating the rule at each."""
        asked = config if among is None else among
        return [v for v in asked if self.options(self.true_view(v, config), vetted=True)]

    def judge(self, config: Mapping[int, Any]) -> Violation | None:
        """Return why a configuration is not legitimate, or None if it is."""
        answer = self._ask(self.protocol.legitimate, self.network, FrozenMap(config))
        if answer is True:
            return None
        if isinstance(answer, Violation):
            return answer
        if answer is False:
            return Violation("the configuration is not legitimate", self._wrong_outputs(config))
        raise self._no_answer(answer)

    def judge_many(self, configs: Iterable[FrozenMap[int, Any]]) -> list[bool]:
        """Return whether each configuration is legitimate. This is quicker than `judge` on each."""
        legitimate = self.protocol.legitimate
        asking = map(legitimate, repeat(self.network), configs)
        answers: list[Any] = self._ask(list, asking, name=self._named("legitimate"))
        for answer in answers:
            if answer is not False and answer is not True and not isinstance(answer, Violation):
                raise self._no_answer(answer)
        return [answer is True for answer in answers]

    def _no_answer(self, answer: object) -> InputError:
        return InputError(
            f"{source_of(self.protocol.legitimate)[1]}: legitimate returned {answer!r}; "
            "it must return True, False or a Violation"
        )

    def count(self, predicate: Callable[[Any, View[Any]], Any], view: View[Any]) -> int:
        """Evaluate a local predicate on a view that nobody else changes. True counts as 1."""
        return self._ask(counted_by, predicate, self.protocol, view, name=name_of(predicate))

    def count_many(self, predicate: Predicate, views: Iterable[View[Any]]) -> list[int]:
        """Return the `count` in each view. This is quicker than asking for each."""
        counts = map(counted_by, repeat(predicate), repeat(self.protocol), views)
        return self._ask(list, counts, name=name_of(predicate))

    def ask(self, claim: Declared, *configs: Mapping[int, Any], moves: Moves | None = None) -> Any:
        """Call a claim's or a measure's method with the network and these configurations."""
        arguments = configs if moves is None else (*configs, moves)
        return self._ask(claim.__get__(self.protocol), self.network, *arguments)

    def harm(self, fault: Declared, view: View[Any]) -> Any:
        """Call one of the protocol's own faults with a victim's view."""
        loss, seen = self._loss_in(view), self.narrowed(view).copy().for_the_protocol()
        harmed = self._ask(fault.__get__(self.protocol), seen)
        harmed = self._ask(settled, harmed, seen.stored, seen.picked, name=self._named(fault.name))
        return then(harmed, loss.restored) if loss else harmed

    def measured(self, config: Mapping[int, Any]) -> list[Any]:
        """Return what each of the protocol's own measures answers."""
        answers = []
        for measure in self.properties.measures:  # A comprehension would cost a call more.
            answers.append(self._ask(measure.function, self.protocol, self.network, config))
        return answers

    def under(self, daemon: Daemon) -> Instance:
        """Return this instance with only the claims that are meant for a daemon."""
        narrowed = copy(self)
        narrowed.properties = self.properties.under(daemon)
        return narrowed

    def limits(self, daemon: Daemon | None = None) -> dict[Bound, int]:
        """Return the value of each bound that applies; with `daemon`, under that one."""
        bounds = (b for b in self.properties.bounds if not daemon or b.is_meant_for(daemon))
        limits = {bound: bound.limit(self.ask) for bound in bounds}
        return {bound: limit for bound, limit in limits.items() if limit is not None}

    def _wrong_outputs(self, config: Mapping[int, Any]) -> tuple[int, ...]:
        actual = self.outputs(config)
        return tuple(v for v, right in (self.expected() or {}).items() if actual.get(v) != right)

    def expected(self) -> Mapping[int, Any] | None:
        return self._ask(self.protocol.expected, self.network)

    def outputs(self, config: Mapping[int, Any]) -> dict[int, Any]:
        return {v: getattr(registers, self.output.name) for v, registers in config.items()}

    def default_configuration(self) -> Configuration:
        return {v: self.record.default(scope) for v, scope in self.scopes.items()}

    def describe_change(
        self, process: int, old: Any, new: Any, origins: bool = True, most: int = 4
    ) -> str:
        """Describe a change of registers, as in "dist 3 → 2, parent a → b"."""
        before, after = (dict(self.record.leaves(r, self.scopes[process], "")) for r in (old, new))
        return listing(
            (
                f"{path} {before.get(path, 'absent') + ' →' if origins else '='} "
                f"{after.get(path, 'absent')}"
                for path in before | after
                if before.get(path) != after.get(path)
            ),
            most=most,
        )

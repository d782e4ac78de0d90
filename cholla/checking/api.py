"""`check`: turning its arguments into a request, and settling the request's cases in order.

`prepare` validates the arguments. `Check` then sends the cases to a pool of workers, and enters
their results in a `Ledger` in the order in which the cases were planned. So the verdict and the
counterexample do not depend on the number of workers.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Iterator, Mapping
from contextlib import closing
from functools import partial
from typing import Any

import attrs

from cholla.checking import choice
from cholla.checking.definitions import Definitions
from cholla.checking.engine import CaseResult, Report
from cholla.checking.ledger import Ledger
from cholla.checking.limits import BUDGET, SEEDS, Limits, TooLarge
from cholla.checking.planning import CheckRequest, HungInPlanning, Item, LeftOut, Planned, Rejected
from cholla.checking.result import CheckResult
from cholla.checking.timeless import obstacle_to_proof
from cholla.faults.plan import Fault, joins_in
from cholla.faults.rehearsal import is_part_of_start, require_kinds
from cholla.graphs.loading import GraphSource
from cholla.runtime.errors import InputError, counted, listing, whole_number
from cholla.runtime.model.claims import NOT_JUDGED, Measure, notices_of_unmeant
from cholla.runtime.model.daemons import (
    ASYNC,
    DAEMONS,
    DISTRIBUTED,
    EXACTLY_CHECKED,
    SYNCHRONOUS,
    daemon_named,
)
from cholla.runtime.model.properties import properties_of
from cholla.runtime.model.protocol import Protocol
from cholla.runtime.model.timing import timed_feature
from cholla.runtime.model.watchdog import OutOfTime, time_limit
from cholla.scenarios.binding import Setting, bind, default_daemon
from cholla.scenarios.protocol_source import ProtocolSource, load_protocol
from cholla.scenarios.scenario import Scenario, overridden, unsteered
from cholla.workers import pool
from cholla.workers.shipping import without_protocol


def prepare(
    scenario: Scenario | None,
    overrides: Mapping[str, Any],
    seeds: int | None,
    up_to: int | None,
    limits: Limits,
) -> tuple[CheckRequest, list[str]]:
    """Return the request that the arguments of `check` make, and any notices for the user."""
    given = {key: value for key, value in overrides.items() if value is not None}
    if (scenario is not None or "graph" in given) == (up_to is not None):
        raise InputError("give a scenario or a graph, or else --up-to")
    base, starts, notices = unsteered(overridden(scenario or Scenario(""), given)), None, []
    if seeds is not None or "start" in given:
        first = given.get("seed", 0)
        starts = range(first, first + whole_number("seeds", SEEDS if seeds is None else seeds, 1))
    elif scenario:
        starts = range(base.seed, base.seed + 1)
    protocol = load_protocol(base.protocol)
    declared = (name for name in protocol.daemons if name in EXACTLY_CHECKED)
    freest = SYNCHRONOUS if timed_feature(protocol, base.expiry) else DISTRIBUTED
    daemon = base.daemon or (ASYNC.name if limits.in_flight else next(declared, freest.name))
    if obstacle := obstacle_to_proof(protocol, base.expiry, daemon):
        raise InputError(obstacle)
    usual = default_daemon(protocol).name
    uncovered = None if base.daemon or daemon == usual or limits.in_flight else usual
    if limits.in_flight:
        _require_meaning_in_flight(daemon, base, limits)
    DAEMONS[daemon].decline_if_real("a proof", "check async, which allows all of its executions")
    if not DAEMONS[daemon].checked:
        covered = (name for name, each in DAEMONS.items() if each.checked)
        raise InputError(
            f"check covers the daemons {listing(covered)}; "
            f"for {daemon}, use `cholla stress`, or choose one of those with --daemon"
        )
    choice.allowed(limits.engine)
    properties = properties_of(protocol)
    require_kinds(base.faults, properties)
    if later := sum(not is_part_of_start(fault) or fault.times > 1 for fault in base.faults):
        notices.append(f"left out {counted(later, 'fault')}: check takes only the start")
    if timed_feature(protocol, base.expiry):
        notices.append("no neighbour expires, since check takes no faults; `cholla stress` does")
    for invariant in properties.invariants:
        notices.append(
            f"the claim {invariant.name} {NOT_JUDGED} across faults, since check takes none; "
            "`cholla stress` does"
        )
    # A fault's dice depend on its index, so a fault that is left out leaves a placeholder.
    faults = [fault if is_part_of_start(fault) else Fault("reset") for fault in base.faults]
    budgets: dict[str, Any] = dict.fromkeys(
        ("max_rounds", "max_moves", "closure_rounds", "refresh")
    )
    if up_to is None:
        base = _numbered_as_in_a_run(base)
    base = attrs.evolve(
        base, daemon=daemon, faults=faults, expect={}, judge_claims=False, **budgets
    )
    if up_to is None:
        base = Setting(base).loaded()
    elif base.attribute:
        raise InputError("an attribute belongs to a graph, and --up-to makes its own")
    elif whole_number("up_to", up_to, 1) and base.leader is not None:
        raise InputError("--up-to takes every leader, so give none")
    elif whole_number("N", base.params.get("N", up_to), 1) < up_to:
        notices.append(f"with N = {base.params['N']}, no graph has more vertices than that")
    return CheckRequest(base, protocol, starts, up_to, limits, uncovered), notices


def _require_meaning_in_flight(daemon: str, base: Scenario, limits: Limits) -> None:
    """Refuse, by name, whatever cannot go together with `--in-flight`."""
    if daemon != ASYNC.name:
        raise InputError(f"--in-flight bounds the links of --daemon async, and {daemon} has none")
    uncounted = "the steps of cells are not those of a run, so nothing is counted"
    refused = {
        "--unfair": base.unfair and "every link and every process is weakly fair there",
        "--rounds": limits.rounds and uncounted,
        "--steps": limits.steps and uncounted,
        "--measure": limits.measure != "steps" and uncounted,
        "--engine layered": limits.engine == choice.LAYERED.name
        and "a layered proof covers every bound, so leave --in-flight out",
    }
    for option, why in refused.items():
        if why:
            raise InputError(f"{option} has no meaning with --in-flight: {why}")


def _numbered_as_in_a_run(scenario: Scenario) -> Scenario:
    """Fix N and the identifiers as a run would, which reserves some for processes that join."""
    if not joins_in(scenario.faults, scenario.seed):
        return scenario
    network = bind(scenario).network
    identifiers = {network.nodes[v]: v for v in network.ids}
    return attrs.evolve(
        scenario, params={**scenario.params, "N": network.N}, identifiers=identifiers
    )


def _settle(
    request: CheckRequest,
    definitions: Definitions | None,
    protocol: Protocol[Any],
    scenario: Scenario,
    report: Report = lambda text: None,
    jobs: int | None = 1,
) -> CaseResult:
    """Settle one case. This may run in a worker, which receives the protocol separately.

    `definitions` is an argument only so that it travels there.
    """
    with time_limit(request.limits.deadline):
        scenario = attrs.evolve(scenario, protocol=protocol)
        return request.settle(scenario, bind(scenario), report, jobs)


class Check:
    """One check in progress. If it is interrupted, its `ledger` holds the result so far.

    Attributes:
        size: The number of configurations in words, if all are to be taken on one graph.
    """

    def __init__(
        self, request: CheckRequest, notices: list[str], workers: pool.Workers = 1
    ) -> None:
        self._request, self._workers = request, workers
        self.size: str | None = None
        if request.up_to is None and (instance := request.first_instance()):
            notices[:0] = Setting(request.base).notices(instance)
            # With cells, the number depends on which copies are read, which is not known yet.
            if request.seeds is None and request.base.daemon != ASYNC.name:
                self.size = request.case(request.base, instance).size_in_words
        else:
            notices += notices_of_unmeant(request.protocol, [daemon_named(request.base.daemon)])
        self.ledger = Ledger(request, notices)

    def perform(self, report: Report = lambda text: None) -> CheckResult:
        """Settle the cases until all are done, the verdict is certain, or the time runs out."""
        request, ledger = self._request, self.ledger
        waiting: deque[Item] = deque()

        def cases() -> Iterator[Scenario]:
            for item in request.items():
                request.limits.require_time()
                waiting.append(item)
                if isinstance(item, Planned):
                    yield without_protocol(item.scenario)

        def tell(text: str) -> None:
            largest = counted(max(ledger.sizes, default=0), "vertex", "vertices")
            size = f"{largest}, " if request.up_to and ledger.sizes else ""
            done = ledger.totals.cases
            report(f"{size}case {done + 1:,}: {text}" if done else text)

        settings = Scenario("", daemon=request.base.daemon, unfair=request.base.unfair)
        bare = attrs.evolve(request, base=settings, protocol=Protocol())
        work = partial(_settle, bare, Definitions(request.protocol, request.base.params))
        # The cores share the cases. While this process has one, they share its table instead.
        is_cluster = isinstance(workers := self._workers, pool.Cluster)
        jobs = 1 if isinstance(workers, pool.Cluster) else workers
        results = pool.in_order(
            work,
            request.base,
            cases(),
            1 if request.has_few_cases and not is_cluster else workers,
            on_arrival=lambda _: tell("waiting for the workers"),
            here=partial(work, report=tell, jobs=jobs),
        )
        try:
            with closing(results), time_limit(request.limits.deadline):
                for result in results:
                    case = self._next_case(waiting)
                    assert case
                    if result.declined and not request.up_to and not ledger.totals.cases:
                        raise TooLarge(result.undecided)
                    ledger.add(case, result)
                    tell("starting")
                    if ledger.is_decided:
                        return ledger.result()
            self._next_case(waiting)
            ledger.finish()
        except HungInPlanning as hung:
            ledger.add(hung.case, hung.result)
        except (OutOfTime, pool.WorkerDied) as error:
            ledger.left_out[f"all that remained when {error}"] += 1
        except TooLarge as error:
            raise TooLarge(f"{error}{choice.INSTEAD}") from None
        if not ledger.totals.cases and not ledger.left_out:
            size = counted(request.up_to or 0, "vertex", "vertices")
            raise InputError(f"the protocol accepts no graph of up to {size}")
        return ledger.result()

    def _next_case(self, waiting: deque[Item]) -> Planned | None:
        """Return the next planned case, after recording the items that were skipped before it.

        Workers plan ahead. Recording in the planned order keeps the result the same for any number
        of workers.
        """
        while waiting:
            match item := waiting.popleft():
                case Planned():
                    return item
                case LeftOut(why):
                    self.ledger.left_out[why] += 1
                case Rejected(why):
                    if not self._request.up_to:
                        raise why
                    self.ledger.rejected += 1
        return None


def check(
    protocol: ProtocolSource | Scenario,
    graph: GraphSource | None = None,
    *,
    daemon: str | None = None,
    leader: Hashable | None = None,
    params: Mapping[str, Any] | None = None,
    unfair: bool = False,
    up_to: int | None = None,
    start: str | None = None,
    seeds: int | None = None,
    budget: int = BUDGET,
    cap: int | None = None,
    rounds: bool = False,
    jobs: int | None = 1,
    seed: int | None = None,
    engine: str | None = None,
    steps: bool = False,
    measure: Measure = "steps",
    attribute: Mapping[str, str] | None = None,
    time: float | None = None,
    dask: str | None = None,
    in_flight: int | None = None,
) -> CheckResult:
    """Prove or refute a protocol: from every configuration, for every choice of the daemon.

    Args:
        protocol: The protocol to check. Given a `Scenario`, it takes every schedule from its start.
        unfair: Whether an execution that never converges fails even if it is unfair.
        up_to: In place of `graph`, every graph of the protocol's family up to this many vertices.
        start, seeds: Take only what can be reached from so many starts of this kind.
        budget: The most configurations to reach from one start.
        cap: The highest value that an unbounded register may reach.
        rounds, steps: Count the worst rounds, or steps and moves, also where that takes long.
        measure: What `worst_case` has most of: "rounds", "steps" or "moves".
        jobs: How many processes share the work; None for one on each core.
        seed: The seed of whatever is sampled: the inputs, if they are too many, and the starts.
        engine: "explicit", "symbolic" or "layered". By default, Cholla chooses for each case.
        attribute: For an input, the graph's attribute that feeds it: `{"weight": "length"}`.
        dask: The address of a Dask scheduler, in place of `jobs`.
        in_flight: Under `async`, take the executions in which a link holds at most so many values,
            the receiver's copy among them. By default, every execution if the layered engine can;
            or else 1 and then 2 values.
        time: Give up after about so many seconds. What is not settled by then is undecided.

    Raises:
        InputError: If no engine takes the instance.
    """
    from cholla.scenarios.running import refuse_inside_trio

    refuse_inside_trio("check")
    scenario = protocol if isinstance(protocol, Scenario) else None
    overrides = {
        "protocol": None if scenario else protocol,
        "graph": graph,
        "attribute": attribute,
        "daemon": daemon,
        "leader": leader,
        "params": params,
        "start": start,
        "seed": seed,
        "unfair": unfair or None,
    }
    limits = Limits(
        budget,
        cap,
        rounds,
        engine=engine,
        steps=steps,
        measure=measure,
        time=time,
        in_flight=in_flight,
    )
    request, notices = prepare(scenario, overrides, seeds, up_to, limits)
    return Check(request, notices, pool.workers_for(jobs, dask)).perform()

"""The report of a run."""

from __future__ import annotations

from typing import Any

from cholla.reports.faults import fault_lines
from cholla.reports.lines import Line
from cholla.reports.measures import measures_in_words
from cholla.runtime.errors import counted, listing, printable
from cholla.runtime.model.daemons import DAEMONS
from cholla.runtime.monitor.claims import Counts, Standing
from cholla.scenarios.result import Result

_MOST_DETAILS = 31


def headline(result: Result) -> str:
    """Return the text beside a run's verdict: the problem, or else how the run stabilized."""
    if result.problem:
        return result.problem.message
    if (
        result.closure
        and result.final.protocol.silent is None
        and not result.final.enabled(result.config)
    ):
        return f"legitimate after {counted(result.rounds, 'round')}, and so until it stopped"
    if result.closure:
        watched = (
            f"{counted(result.closure.rounds, 'round')} ({counted(result.closure.moves, 'move')})"
        )
        return (
            f"legitimate after {counted(result.rounds, 'round')}; closure was watched for {watched}"
        )
    each = f", at each of {result.silences} silences" if result.silences > 1 else ""
    where = " on the surviving network" if result.final.survivors else ""
    return f"silent after {counted(result.rounds, 'round')}, with the right output{where}{each}"


def setting(result: Result) -> str:
    """Say in one line what was run: the protocol, graph size, daemon, parameters and seed."""
    size = f"{counted(result.n, 'vertex', 'vertices')}, {counted(result.m, 'edge')}"
    parts = [f"{result.protocol} on {size}", f"daemon {result.daemon}"]
    parts += [f"tactic {result.scenario.tactic}"] if result.scenario.tactic else []
    network = result.instance.network
    if network.leader is not None:
        parts.append(f"leader {network.titled(network.leader)}")
    parts += ["anonymous"] if network.ports else []
    expiry = result.instance.expiry
    parts += [f"expiry {expiry:,}"] if expiry and expiry != result.params.get("expiry") else []
    parts += [f"{k} = {v}" for k, v in result.params.items() if (k, v) != ("N", result.n)]
    return printable("; ".join([*parts, f"seed {result.seed}"]))


def evidence(result: Result) -> list[Line]:
    """Return the details of a run's problem as one line of the report, if there are any."""
    if not (result.problem and result.problem.details):
        return []
    details = [_shortened(printable(detail)) for detail in result.problem.details]
    return [("evidence", listing(details, _MOST_DETAILS, "\n"))]


def run_report(result: Result) -> list[Line]:
    lines: list[Line] = [(result.verdict, headline(result))]
    if result.stabilized and result.unjudged:
        left = result.final.survivors
        share = ""
        if left and left.unfit:
            unjudged, in_all = sum(part.n for part, _ in left.unfit), left.whole.network.n
            share = f": {unjudged:,} of the {in_all:,} processes that survive"
        lines = [(result.verdict, f"{headline(result)}; a part of the run was not judged{share}")]
    if result.stabilized and (missed := sum(not fault.landed for fault in result.faults)):
        lines.append(("warning", f"{counted(missed, 'fault')} never landed, and tested nothing"))
    if result.excused_breaches:
        breaches = counted(result.excused_breaches, "breach", "breaches")
        old = "timers or copies" if result.instance.timers else "copies"
        lines.append(("excused", f"{breaches} of closure, due to a fault or to {old} from before"))
    if result.scenario.expect:
        unmet = "\n".join(map(printable, result.unmet))
        lines.append(
            ("unmet", unmet) if unmet else ("expected", "the run meets its [expect] table")
        )
    lines += evidence(result)
    lines.append(("run", setting(result)))
    if caveat := DAEMONS[result.daemon].caveat:
        lines.append(("daemon", f"{result.daemon} is {caveat}"))
    lines += _output_lines(result)
    if result.stabilized and not result.closure:
        lines.append(("checked", _what_was_checked(result)))
    lines += [*fault_lines(result.faults), *_time_lines(result)]
    settled = f" (the output last changed in round {result.output_rounds:,}),"
    cost = (
        f"{counted(result.rounds, 'round')}"
        f"{' to converge; with the watch,' if result.closure else settled} "
        f"{counted(result.moves, 'move')}, {counted(result.messages, 'message')}"
    )
    bits = result.bits
    memory = (
        f"bits for each process: mean {bits.final_mean:,.0f}, largest {bits.final_largest:,} "
        f"at the end; mean {bits.peak_mean:,.0f}, largest {bits.peak_largest:,} at the peak"
    )
    actions = printable(listing(f"{name} {moves:,}" for name, moves in result.actions.items()))
    lines.append(("cost", cost))
    if DAEMONS[result.daemon].stale_copies:
        moves = f"{result.stale_moves:,} of {counted(result.moves, 'move')}"
        lines.append(("stale", f"{moves} used a copy that was out of date"))
    if result.convergence and (result.closure or result.faults):
        since = " after the last fault" if any(fault.landed for fault in result.faults) else ""
        lines.append(("converged", f"in {counts_in_words(result.convergence)}{since}"))
    lines += _claim_lines(result)
    if result.measures:
        over = f"over {counted(result.steps, 'step')}"
        lines.append(("measures", "\n".join([over, *measures_in_words(result.measures)])))
    if actions:
        lines.append(("actions", actions))
    lines.append(("memory", memory))
    if len(result.layers) > 1 and result.stabilized and not result.closure:
        layers = (f"{_layer_number(name)}:{round}" for name, round in result.layers.items())
        lines.append(("layers", f"settled in round (layer:round) {' '.join(layers)}"))
    return [*lines, ("digest", result.digest)]


def _time_lines(result: Result) -> list[Line]:
    instance, lines = result.final, list[Line]()
    if survivors := instance.survivors:
        network, dead = survivors.whole.network, survivors.dead
        left = (
            f"{counted(network.n, 'process', 'processes')}, {counted(len(network.edges), 'edge')}"
        )
        down = f"; down for good: {printable(network.listing(dead))}" if dead else ""
        lines.append(("survivors", left + down))
    if instance.expiry:
        suspicions = counted(result.suspicions, "suspicion")
        lines.append(("expiry", f"{suspicions}, {result.false_suspicions:,} of them false"))
    if instance.timing and instance.timers:
        lines.append(("timers", f"assume {instance.timing.assumptions}"))
    return lines


def _has_the_expected_output(result: Result) -> bool:
    """Say whether that is so in all parts of the network that were judged."""
    outputs, reference = result.final.outputs(result.config), result.reference
    if not (reference and result.final.survivors):
        return reference is not None and result.expected == result.output
    return all(outputs.get(v) == right for v, right in reference.items())


def _what_was_checked(result: Result) -> str:
    is_expected = _has_the_expected_output(result)
    name = printable(result.final.protocol.expected_name)
    right = f"the output equals {name}" if is_expected else "the configuration is legitimate"
    return f"no process is enabled on the true registers, and {right}"


def counts_in_words(counts: Counts) -> str:
    rounds, steps, moves = map(counted, counts, ("round", "step", "move"))
    return f"{rounds}, {steps} and {moves}"


def standing_in_words(standing: Standing) -> str:
    """Say how near a claim came to its bound, or else in how many steps it was tested."""
    if standing.held is not None:
        return "held sometimes" if standing.held else "never held"
    if standing.configurations:
        return f"held in {counted(standing.configurations, 'configuration')}"
    if standing.bound is not None:
        return f"{standing.most:,} of at most {standing.bound:,} {standing.measure}"
    return (
        f"held in {counted(standing.steps, 'step')}" if standing.steps else "never put to the test"
    )


def _claim_lines(result: Result) -> list[Line]:
    broken = result.problem and result.problem.claim
    rows = []
    for name, standing in result.claims.items():
        words = standing_in_words(standing) if standing else f"not judged under {result.daemon}"
        rows.append(f"{printable(name)}: {'violated' if name == broken else words}")
    return [("claims", "\n".join(rows))] if rows else []


def _layer_number(name: str) -> str:
    number = name.partition(" ")[0]
    return number if number.isdigit() else name


def _shortened(text: str, most: int = 300) -> str:
    return text if len(text) <= most else f"{text[:most]}..."


def _output_lines(result: Result) -> list[Line]:
    """Return the run's output, and also the expected one if that differs."""
    instance = result.final
    network = instance.network

    def shown(values: Any) -> str:
        if isinstance(result.output, frozenset):
            members = [v for v, value in values.items() if value]
            count = counted(len(members), "vertex", "vertices")
            return printable(f"{count}: {network.listing(members, 20)}" if members else count)
        show = instance.output.domain.show
        pairs = (f"{network.name(v)}: {show(x, instance.scopes[v])}" for v, x in values.items())
        return printable(f"{instance.output.name} of {listing(pairs, 16)}")

    lines = [("output", shown(instance.outputs(result.config)))]
    if result.expected is not None and not _has_the_expected_output(result):
        lines.append(("reference" if result.stabilized else "expected", shown(result.reference)))
    return lines

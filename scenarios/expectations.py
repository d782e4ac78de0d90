"""A scenario's `[expect]` table: what it may say, and whether a result meets it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any, Literal, NamedTuple, Protocol, get_args

from cholla.faults.report import FaultReport
from cholla.runtime.errors import InputError, listing, unknown, whole_number
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.verdict import PROBLEM_KINDS, Finding, Verdict
from cholla.runtime.monitor.own_measures import Figures

_KEYS = ("verdict", "problem", "claim", "output", "at_most", "unjudged")

_OF_THE_RUN = {
    **{name: name for name in ("rounds", "output_rounds", "steps", "moves", "messages")},
    **{name: name for name in ("stale_moves", "silences", "excused_breaches")},
    **{name: name for name in ("suspicions", "false_suspicions")},
    "peak_bits": "bits.peak_largest",
    "final_bits": "bits.final_largest",
    **{f"convergence_{unit}": f"convergence.{unit}" for unit in ("rounds", "steps", "moves")},
}
"""Each measure of a whole run, and the attribute of its result that holds it."""
_OF_EACH_FAULT = (
    *("recovery_rounds", "recovery_moves", "processes_moved", "reach", "outputs_changed"),
    *("outputs_disturbed", "output_reach", "spread", "output_spread", "messages_hit"),
)
_BUILT_IN = {*_OF_THE_RUN, *_OF_EACH_FAULT}
_FIGURES = ("total", "peak", "mean")


class Outcome(Protocol):
    """What is read here of a `Result`, besides its measures."""

    @property
    def verdict(self) -> Verdict: ...
    @property
    def problem(self) -> Any: ...
    @property
    def faults(self) -> Sequence[FaultReport]: ...
    @property
    def measures(self) -> Mapping[str, Figures]: ...
    @property
    def unjudged(self) -> Sequence[str]: ...
    @property
    def final(self) -> Instance: ...
    @property
    def config(self) -> Mapping[int, Any]: ...
    def output_as_data(self) -> Any: ...


class Judgement(NamedTuple):
    """Whether a run did what its scenario expects. `why` lists each expectation that it missed."""

    outcome: Literal["passed", "failed", "undecided"]
    why: tuple[str, ...]


def require_expectations(expect: object) -> None:
    """Refuse a table that is malformed, or that no run could meet."""
    if not isinstance(expect, Mapping):
        raise InputError(
            f'expect must be a table such as {{ verdict = "violated" }}, not {expect!r}'
        )
    try:
        _require_keys_and_values(expect)
    except InputError as error:
        raise InputError(f"expect: {error}") from None


def _require_keys_and_values(expect: Mapping[str, Any]) -> None:
    for key in expect:
        if key in _BUILT_IN:
            raise InputError(f"unknown key {key!r}; did you mean at_most = {{ {key} = ... }}?")
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    for key, known in (("verdict", get_args(Verdict)), ("problem", PROBLEM_KINDS)):
        if key in expect and expect[key] not in known:
            raise unknown(key, expect[key], known)
    if not isinstance(expect.get("claim", ""), str):
        raise InputError(f"claim must be the name of a claim, not {expect['claim']!r}")
    if not isinstance(expect.get("unjudged", False), bool):
        raise InputError(f"unjudged must be true or false, not {expect['unjudged']!r}")
    if "claim" in expect and expect.get("problem", "claim") != "claim":
        raise InputError(f'a claim that fails is the problem "claim", not {expect["problem"]}')
    if isinstance(output := expect.get("output"), Mapping) and not output:
        raise InputError("an empty table fits every output; the empty set is output = []")
    implied = _implied_verdict(expect)
    if implied != "stabilized" and expect.get("verdict", implied) != implied:
        raise InputError(f"such a problem is {implied}, not {expect['verdict']}")
    if not isinstance(expect.get("output", ()), Mapping | list | tuple | set | frozenset):
        raise InputError("output must be a list of vertices, or a table of vertices and values")
    if not isinstance(limits := expect.get("at_most", {}), Mapping):
        raise InputError(f"at_most must be a table such as {{ rounds = 40 }}, not {limits!r}")
    for measure, limit in limits.items():
        if measure in _BUILT_IN:
            whole_number(f"at_most.{measure}", limit, 0)
            continue
        if not (figures := _limits_of_own(limit)):
            raise InputError(f"at_most.{measure} limits nothing; give it a total, peak or mean")
        for figure, most in figures.items():
            if figure not in _FIGURES:
                raise InputError(f"at_most.{measure}: {unknown('figure', figure, _FIGURES)}")
            if type(most) not in (int, float) or not math.isfinite(most):
                raise InputError(f"at_most.{measure} must have a number as its limit, not {most!r}")


def _limits_of_own(limit: Any) -> Mapping[str, Any]:
    return limit if isinstance(limit, Mapping) else {"total": limit}


def require_measures(expect: Mapping[str, Any], instance: Instance) -> None:
    """Refuse a limit on a measure that there is not, and a measure whose name is taken."""
    own = [measure.name for measure in instance.properties.measures]
    for name in _BUILT_IN.intersection(own):
        raise InputError(f"Cholla has a measure named {name} already; give yours another name")
    for name in expect.get("at_most", {}):
        if name not in _BUILT_IN and name not in own:
            raise InputError(f"expect: {unknown('measure', name, [*own, *sorted(_BUILT_IN)])}")


def _implied_verdict(expect: Mapping[str, Any]) -> Verdict:
    """Return the verdict that goes with the expected problem or claim; else "stabilized"."""
    kind = expect.get("problem", "claim" if "claim" in expect else None)
    return Finding(kind, "").verdict if kind else "stabilized"


def expected_verdict(expect: Mapping[str, Any]) -> Verdict:
    verdict: Verdict = expect.get("verdict", _implied_verdict(expect))
    return verdict


def judge(result: Outcome, expect: Mapping[str, Any], faults_must_land: bool = True) -> Judgement:
    """Compare a result with an `[expect]` table, and list the expectations that it misses.

    An empty table expects that the run stabilizes, is judged throughout, and that its faults land.
    """
    wanted, problem = expected_verdict(expect), result.problem
    if result.verdict != wanted:
        because = ""
        if problem:
            headline = problem.message.splitlines()[0].removeprefix(f"{problem.kind}: ")
            because = f" ({problem.kind}: {headline})"
        why = f"expected {wanted}, got {result.verdict}{because}"
        return Judgement("undecided" if result.verdict == "undecided" else "failed", (why,))
    unmet = [
        f"expected the {key} {expect[key]}, got {got or 'none'}"
        for key, got in (
            ("problem", problem and problem.kind),
            ("claim", problem and problem.claim),
        )
        if key in expect and got != expect[key]
    ]
    missed = dict.fromkeys(
        f"{fault.kind} at {fault.at} {'hit nobody' if fault.landed else 'never landed'}"
        for fault in result.faults
        if faults_must_land and not (fault.landed and (fault.victims or fault.edges))
    )
    unmet += [f"expected every fault to land, but {fault}" for fault in missed]
    # To expect that the run ends on an unsuitable graph is to accept that it is not judged there.
    if not expect.get("unjudged", expect.get("problem") == "unsuitable"):
        unmet += [f"{gap} (to accept that, expect unjudged = true)" for gap in result.unjudged]
    if "output" in expect:
        unmet += _output_unmet(result, expect["output"])
    for measure, limit in expect.get("at_most", {}).items():
        if measure in result.measures:
            unmet += _own_unmet(measure, result.measures[measure], _limits_of_own(limit))
            continue
        if measure not in _BUILT_IN:
            unmet.append(f"expected a limit on {measure} to hold, but the run did not measure it")
            continue
        figures = _figures(result, measure)
        if not figures or max(figures) > limit:
            got = f"{max(figures):,}" if figures else "no such figure"
            unmet.append(f"expected {measure} of at most {limit:,}, got {got}")
    return Judgement("failed" if unmet else "passed", tuple(unmet))


def _own_unmet(name: str, figures: Figures, limits: Mapping[str, float]) -> Iterator[str]:
    for figure, limit in limits.items():
        if (got := getattr(figures, figure)) > limit:
            yield f"expected a {figure} of {name} of at most {limit:,}, got {got:,}"


def _figures(result: Outcome, measure: str) -> list[int]:
    def of_fault(fault: FaultReport) -> int | None:
        figure = getattr(fault, measure)
        return len(figure) if isinstance(figure, tuple) else figure

    found: list[Any]
    if path := _OF_THE_RUN.get(measure):
        found = [
            reduce(lambda owner, name: owner and getattr(owner, name), path.split("."), result)
        ]
    else:
        found = list(map(of_fault, result.faults))
    return [figure for figure in found if figure is not None]


def _output_unmet(result: Outcome, wanted: Any) -> Iterator[str]:
    output = result.output_as_data()
    if isinstance(wanted, Mapping):
        yield from _values_unmet(result, wanted)
    elif not isinstance(output, list):
        yield "expected the output to be a set of vertices, got a value for each vertex"
    elif (names := set(map(str, wanted))) != set(output):
        lacks = [v for v in map(str, wanted) if v not in output]
        extra = [v for v in output if v not in names]
        differences = (("lacks", lacks), ("also has", extra))
        parts = [f"{verb} {listing(vertices)}" for verb, vertices in differences if vertices]
        expected = f"the output {listing(map(str, wanted))}" if wanted else "an empty output"
        yield f"expected {expected}, got one that {' and '.join(parts)}"


def _values_unmet(result: Outcome, wanted: Mapping[Any, Any]) -> Iterator[str]:
    """Yield a line for each vertex in `wanted` whose output differs. Others may have any."""
    instance = result.final
    outputs, domain = instance.outputs(result.config), instance.output.domain
    for vertex, data in wanted.items():
        try:
            if (process := instance.network.identify(vertex)) not in outputs:
                raise InputError("it is not there at the end")
            scope = instance.scopes[process]
            if domain.decode(data, scope) == outputs[process]:
                continue
            got = domain.show(outputs[process], scope)
        except InputError as error:
            got = f"nothing to compare: {error}"
        yield f"expected the output {data} at {vertex}, got {got}"

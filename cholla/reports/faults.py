"""What a run's report says of its faults."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import groupby
from operator import attrgetter
from statistics import fmean

from cholla.faults.kinds import kind_named
from cholla.faults.report import Extent, FaultReport
from cholla.reports.lines import Line
from cholla.reports.measures import figure, measures_in_words
from cholla.runtime.errors import counted, listing, printable

_MOST_FAULTS = 10


def fault_lines(faults: Sequence[FaultReport]) -> list[Line]:
    """Describe each landing; or if they are many, sum up those of each fault of the plan."""
    if len(faults) <= _MOST_FAULTS:
        return [(f"fault {fault.number}", _fault(fault, 1)) for fault in faults]
    plan = [list(landings) for _, landings in groupby(faults, attrgetter("number"))]
    lines = [
        (f"fault {each[0].number}", _summary(each, len(faults))) for each in plan[:_MOST_FAULTS]
    ]
    if rest := plan[_MOST_FAULTS:]:
        summary = _summary([fault for each in rest for fault in each], len(faults))
        lines.append(("", f"and {len(rest):,} more: {summary}"))
    return [*lines, ("", "--json lists each landing")]


def _summary(faults: Sequence[FaultReport], in_all: int) -> str:
    """Sum up some of a run's landings, of which it has so many `in_all`."""
    if len(faults) == 1:
        return _fault(faults[0], in_all)
    kinds = printable(listing(dict.fromkeys(fault.kind for fault in faults), 6))
    if not (landed := [fault for fault in faults if fault.landed]):
        return (
            f"{kinds} NEVER LANDED, of {len(faults):,} times: the run ended before {faults[0].at}"
        )
    silent = sum(fault.enabled_before == 0 for fault in landed)
    moments = f"{silent:,} in silence and {len(landed) - silent:,} mid-run"
    rows = [f"{kinds} landed {counted(len(landed), 'time')}, {moments}"]
    if missed := len(faults) - len(landed):
        rows[0] += f"; {missed:,} more never landed"
    if any(fault.messages_hit is not None for fault in landed):
        rows[0] += f"; it touched {counted(sum(f.messages_hit or 0 for f in landed), 'message')}"
    recovered = [fault for fault in landed if fault.recovery_rounds is not None]
    rows += _recoveries(recovered, in_all) if recovered else []
    if unseen := len(landed) - len(recovered):
        rows.append(f"no recovery was seen from {unseen:,}")
    for name in landed[0].measures:
        total, peak = (max(getattr(f.measures[name], x) for f in landed) for x in ("total", "peak"))
        rows.append(f"{printable(name)}: at worst, total {figure(total)} and peak {figure(peak)}")
    return "\n".join(rows)


def _recoveries(faults: Sequence[FaultReport], in_all: int) -> list[str]:
    rounds = [fault.recovery_rounds or 0 for fault in faults]
    moves = [fault.recovery_moves or 0 for fault in faults]
    rows = [
        f"recovered in at most {counted(max(rounds), 'round')} and {counted(max(moves), 'move')}; "
        f"on average, in {figure(fmean(rounds))} and {figure(fmean(moves))}"
    ]
    reach = changed = returned = 0
    for extent in (fault.extent_among(in_all) for fault in faults):
        if extent.reach is None:
            return rows
        reach = max(reach, extent.reach)
        changed += bool(extent.outputs_changed)
        returned += bool(_came_back(extent))
    return [
        *rows,
        f"processes moved up to {counted(reach, 'hop')} from a victim",
        f"an output ended up changed after {counted(changed, 'landing')}, "
        f"and one changed and came back after {returned:,}",
    ]


def _came_back(extent: Extent) -> list[Hashable]:
    changed = set(extent.outputs_changed or ())
    return [vertex for vertex in extent.outputs_disturbed or () if vertex not in changed]


def hit_in_words(fault: FaultReport) -> str:
    """Say what a landing hit, as in "remove-edge hit edge 6-12"."""
    who = "everyone" if fault.hit_everyone else printable(listing(fault.victims, 6))
    pairs = [f"{a}-{b}" for a, b in fault.edges or ()]
    edges = printable(f"edge{'s' * (len(pairs) > 1)} {listing(pairs, 6)}") if pairs else ""
    return f"{fault.kind} hit {kind_named(fault.kind).whom(who or 'nobody', edges)}"


def _fault(fault: FaultReport, in_all: int) -> str:
    return "\n".join(
        [_story(fault, fault.extent_among(in_all)), *measures_in_words(fault.measures)]
    )


def _story(fault: FaultReport, extent: Extent) -> str:
    """Describe one fault: whom it hit and when, how far it spread, and how the run recovered."""
    if not fault.landed:
        return f"{fault.kind} NEVER LANDED: the run ended before {fault.at}"
    moment = "in silence" if fault.enabled_before == 0 else f"with {fault.enabled_before:,} enabled"
    text = f"{hit_in_words(fault)} after move {fault.move:,}, {moment}"
    if fault.messages_hit is not None:
        text += f"; it touched {counted(fault.messages_hit, 'message')}"
    if fault.spread is not None and fault.output_spread is not None:
        registers, outputs = (
            f"up to {counted(d, 'hop')} away" if d else "nowhere else"
            for d in (fault.spread, fault.output_spread)
        )
        text += f"\nwhile it lasted, registers changed {registers}, and outputs {outputs}"
    if fault.unjudged:
        text += f"\nnothing was judged on the graph that followed: {printable(fault.unjudged)}"
    if fault.recovery_rounds is None or fault.recovery_moves is None:
        return f"{text}\nno recovery was seen"
    text += (
        f"\nrecovered in {counted(fault.recovery_rounds, 'round')} and "
        f"{counted(fault.recovery_moves, 'move')}"
    )
    if fault.processes_moved and not fault.hit_everyone:
        text += f"; {counted(fault.processes_moved, 'process', 'processes')} moved"
        if extent.reach is not None:
            hops = counted(extent.reach, "hop")
            text += f", up to {hops} from a victim" if extent.reach else ", victims only"
    return "\n".join([text, *_outputs(extent, "a victim" if fault.edges is None else "the change")])


def _outputs(extent: Extent, origin: str) -> list[str]:
    """Say whose outputs differ after a recovery, and whose did only on the way."""
    returned = printable(listing(_came_back(extent), 8))
    meanwhile = [f"on the way, the output changed and came back at {returned}"] if returned else []
    if extent.outputs_changed:
        changed, hops = printable(listing(extent.outputs_changed, 8)), extent.output_reach
        distance = f", up to {counted(hops, 'hop')} from {origin}" if hops else ""
        return [f"the output changed at {changed}{distance}", *meanwhile]
    if meanwhile:
        return ["every output ended as it was before", *meanwhile]
    return [] if extent.outputs_changed is None else ["no output changed"]

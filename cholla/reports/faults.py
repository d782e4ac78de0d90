"""What a run's report says of its faults."""

from __future__ import annotations

from collections.abc import Sequence

from cholla.faults.kinds import kind_named
from cholla.faults.report import FaultReport
from cholla.reports.lines import Line
from cholla.runtime.errors import counted, listing, printable

_MOST_FAULTS = 10


def fault_lines(faults: Sequence[FaultReport]) -> list[Line]:
    lines = [(f"fault {i}", _fault(f)) for i, f in enumerate(faults[:_MOST_FAULTS], 1)]
    if rest := faults[_MOST_FAULTS:]:
        missed = sum(not fault.landed for fault in rest)
        lines.append(
            ("", f"and {len(rest):,} more, of which {missed:,} never landed; --json lists all")
        )
    return lines


def _fault(fault: FaultReport) -> str:
    """Describe one fault: whom it hit and when, how far it spread, and how the run recovered."""
    if not fault.landed:
        return f"{fault.kind} NEVER LANDED: the run ended before {fault.at}"
    who = "everyone" if fault.hit_everyone else printable(listing(fault.victims, 6))
    who = who or "nobody"
    moment = "in silence" if fault.enabled_before == 0 else f"with {fault.enabled_before:,} enabled"
    edges = printable(listing((f"{a}-{b}" for a, b in fault.edges or ()), 6))
    who = kind_named(fault.kind).whom(who, edges)
    text = f"{fault.kind} hit {who} after move {fault.move:,}, {moment}"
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
        reach = (
            f"up to {counted(fault.reach, 'hop')} from a victim" if fault.reach else "victims only"
        )
        text += f"; {counted(fault.processes_moved, 'process', 'processes')} moved, {reach}"
    if fault.outputs_changed:
        hops = counted(fault.output_reach or 0, "hop")
        origin = "a victim" if fault.edges is None else "the change"
        changed = printable(listing(fault.outputs_changed, 8))
        distance = f", up to {hops} from {origin}" if fault.output_reach else ""
        text += f"\nthe output changed at {changed}{distance}"
    elif fault.outputs_changed == ():
        text += "\nno output changed"
    return text

"""The plot of a sweep: rounds, moves and measures, against size where the graphs have several."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from operator import attrgetter
from typing import Any

from cholla.pictures.canvas import format_of
from cholla.runtime.errors import InputError, listing
from cholla.runtime.files import PathLike, write_atomically
from cholla.sweeping.rows import Ceiling, SweepRow, key_of
from cholla.sweeping.summary import grouped, measures_in, percentiles

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "os^Dv"
_SIZES_FOR_A_CURVE = 3


def require_plottable(path: PathLike) -> str:
    """Return the picture format of a path. Refuse if it has none, or matplotlib is missing."""
    if not find_spec("matplotlib"):
        raise InputError("a plot needs matplotlib: install Cholla with its `plot` extra")
    return format_of(path)


def _variant(row: SweepRow) -> str:
    faults = f", corrupt {row.corrupt}" if row.corrupt else ""
    return f"{row.protocol}, {row.daemon}{faults}"


Reading = Callable[[SweepRow], float | None]


def _panels(rows: Sequence[SweepRow]) -> dict[str, Reading]:
    """Return the title of each panel, and what it shows of a row."""

    def total_of(name: str) -> Reading:
        return lambda row: row.measures.get(name)

    panels: dict[str, Reading] = {name: attrgetter(name) for name in ("rounds", "moves")}
    return panels | {f"total {name}": total_of(name) for name in measures_in(rows)}


def _axes(figure: Any, count: int, height: float, **shared: bool) -> list[Any]:
    """Return so many panels, two in each line. `height` is that of a line, in inches."""
    lines = -(-count // 2)
    figure.set_figheight(min(height * lines, 60))
    every = list(figure.subplots(lines, 2, squeeze=False, **shared).flat)
    for spare in every[count:]:
        spare.remove()
    return every[:count]


def _spreads(groups: Mapping[int, Sequence[SweepRow]], reading: Reading) -> list[tuple[float, ...]]:
    """Return four series: the keys of the groups that have a figure, and its p10, p50 and p90."""
    found = ((key, percentiles(map(reading, rows))) for key, rows in groups.items())
    points = [(key, each["p10"], each["p50"], each["p90"]) for key, each in found if each]
    return list(zip(*points, strict=True))


def _ceilings(rows: Sequence[SweepRow], bounds: Sequence[Ceiling], measure: str) -> dict[str, Any]:
    """Return, for each bound on these rows, its highest value for each n."""
    sizes = {key_of(row)[:4]: row.n for row in rows}
    curves: dict[str, dict[int, int]] = {}
    for bound in bounds:
        if bound.column == measure and (n := sizes.get(bound.group)):
            curve = curves.setdefault(f"{bound.group[1]}: {bound.name}", {})
            curve[n] = max(bound.value, curve.get(n, 0))
    return curves


def _against_size(figure: Any, rows: Sequence[SweepRow], bounds: Sequence[Ceiling]) -> None:
    """Plot a curve against the number of vertices for each protocol, daemon and fault size."""
    series: dict[str, dict[int, list[SweepRow]]] = {}
    for row in sorted(rows, key=lambda row: (row.protocol, row.daemon, row.corrupt, row.n)):
        series.setdefault(_variant(row), {}).setdefault(row.n, []).append(row)
    figure.set_figwidth(9)
    panels = _panels(rows)
    every = _axes(figure, len(panels), 4 + 0.1 * len(series))
    lines: dict[str, Any] = dict.fromkeys(series)
    for axes, (measure, reading) in zip(every, panels.items(), strict=True):
        least = 0.0
        for index, (name, by_size) in enumerate(series.items()):
            if not (spreads := _spreads(by_size, reading)):
                continue
            (sizes, low, median, high), colour = spreads, _COLOURS[index % len(_COLOURS)]
            least = min(least, *low)
            marker = _MARKERS[index % len(_MARKERS)]
            (lines[name],) = axes.plot(sizes, median, color=colour, marker=marker)
            axes.fill_between(sizes, low, high, color=colour, alpha=0.15, linewidth=0)
            ones = [row for alike in by_size.values() for row in alike]
            for claim, curve in _ceilings(ones, bounds, measure).items():
                points = zip(*sorted(curve.items()), strict=True)
                lines[claim] = lines.get(claim) or axes.plot([], "--", color=colour)[0]
                axes.plot(*points, "--_", color=colour)
        axes.set(xlabel="vertices", ylabel=measure, ylim=(1.05 * least, None))
        axes.locator_params(integer=True)
    figure.legend(lines.values(), list(lines), loc="outside lower center", ncols=2, frameon=False)


def _by_group(figure: Any, rows: Sequence[SweepRow], bounds: Sequence[Ceiling]) -> None:
    """Plot a horizontal bar for each group of runs. This suits a sweep with few graph sizes."""
    groups = grouped(rows)
    names = [f"{graph[-40:]}: {_variant(runs[0])}" for (graph, *_), runs in groups.items()]
    figure.set_figwidth(10)
    panels = _panels(rows)
    every = _axes(figure, len(panels), 1.4 + 0.3 * len(groups), sharey=True)
    for axes, (measure, reading) in zip(every, panels.items(), strict=True):
        places, low, median, high = _spreads(dict(enumerate(groups.values())), reading)
        label = measure
        axes.hlines(places, low, high, color=_COLOURS[0], alpha=0.35, linewidth=6)
        axes.plot(median, places, "o", color=_COLOURS[0])
        marks = [
            (value, place, claim)
            for place, runs in enumerate(groups.values())
            for claim, curve in _ceilings(runs, bounds, measure).items()
            for value in curve.values()
        ]
        if marks:
            values, at, claims = zip(*marks, strict=True)
            axes.plot(values, at, "|", color=_COLOURS[1], markersize=12, markeredgewidth=2)
            label, high = f"{measure}\n| {listing(dict.fromkeys(claims), 2)}", high + values
        axes.set_yticks(range(len(groups)), names)
        span = 1.05 * min(*low, 0), 1.05 * max(*high, 0) or 1
        axes.set(xlabel=label, xlim=span, ylim=(len(groups) - 0.5, -0.5))


def _about_the_watch(rows: Sequence[SweepRow], is_silent: Mapping[str, bool]) -> str:
    """Return a line of the title for the protocols that are not known to be silent."""
    names = sorted({row.protocol for row in rows if not is_silent.get(row.protocol)})
    which = "the" if all(name in is_silent for name in names) else "any"
    return f"\nThe moves of {listing(names, 3)} include {which} watch for closure" if names else ""


def plot_sweep(
    rows: Sequence[SweepRow],
    path: PathLike,
    bounds: Sequence[Ceiling],
    is_silent: Mapping[str, bool],
) -> None:
    format = require_plottable(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    sound = [row for row in rows if row.verdict == "stabilized"]
    runs = sum(row.verdict != "skipped" for row in rows)
    picture = io.BytesIO()
    # Names are text, not TeX; and a letter that the font lacks is no reason to alarm anyone.
    with rc_context({"text.parse_math": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure(layout="constrained")
        if len({row.n for row in sound}) >= _SIZES_FOR_A_CURVE:
            _against_size(figure, sound, bounds)
        elif sound:
            _by_group(figure, sound, bounds)
        figure.suptitle(
            f"Median and 10th to 90th percentile; {len(sound):,} of {runs:,} runs stabilized"
            + _about_the_watch(sound, is_silent)
        )
        figure.savefig(picture, format=format, dpi=150)
    write_atomically(path, picture.getvalue())

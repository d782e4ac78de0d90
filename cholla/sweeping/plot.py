"""The plot of a sweep: a panel for each figure, with curves where the runs make any."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Collection, Iterable, Sequence
from importlib.util import find_spec
from typing import Any

from cholla.pictures.canvas import format_of
from cholla.runtime.errors import InputError
from cholla.runtime.files import PathLike, write_atomically
from cholla.sweeping.bounds import Ceiling
from cholla.sweeping.estimates import Estimate
from cholla.sweeping.figures import Figure
from cholla.sweeping.rows import SweepRow, key_of, variant_in
from cholla.sweeping.scales import Scale, scale_of_means, suits_logarithms
from cholla.sweeping.summary import Curve, Summary, mean_in, stabilized_among

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "os^Dv"
_MOST_TICKS = 8
_MOST_KEYS = 8


def require_plottable(path: PathLike) -> str:
    """Return the picture format of a path. Refuse if it has none, or matplotlib is missing."""
    if not find_spec("matplotlib"):
        raise InputError("a plot needs matplotlib: install Cholla with its `plot` extra")
    return format_of(path)


class _Bounds:
    """Finds the bounds on a figure of some rows."""

    def __init__(self, ceilings: Iterable[Ceiling]) -> None:
        self._found: dict[tuple[Any, ...], list[Ceiling]] = {}
        self._axes: dict[str, list[str]] = {}
        for ceiling in ceilings:
            self._found.setdefault((ceiling.key[0], variant_in(ceiling.key)), []).append(ceiling)
            self._axes[ceiling.key[1]] = [name for name, _ in ceiling.key[5]]

    def on(self, rows: Iterable[SweepRow], figure: Figure) -> dict[str, int]:
        """Return each bound's highest value on the graphs of these rows."""
        highest: dict[str, int] = {}
        for key in (key_of(row, self._axes.get(row.protocol, ())) for row in rows):
            for ceiling in self._found.get((key[0], variant_in(key)), ()):
                if figure.column in ceiling.columns:
                    name = f"{key[1]}: {ceiling.name}"
                    highest[name] = max(ceiling.value, highest.get(name, 0))
        return highest


def _panels(page: Any, count: int, width: float, height: float, **shared: bool) -> list[Any]:
    """Return so many panels, two in each line. The sizes are those of one, in inches."""
    columns, lines = min(count, 2), -(-count // 2)
    page.set_size_inches(max(width * columns, 6.5), min(height * lines, 60))
    every = list(page.subplots(lines, columns, squeeze=False, **shared).flat)
    for spare in every[count:]:
        spare.remove()
    return every[:count]


def _finite(mean: Estimate | None) -> Estimate | None:
    return mean if mean and math.isfinite(mean.value) else None


def _apply(scale: Scale, axis: Any, set_scale: Any, set_limits: Any) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    if scale.is_logarithmic:
        set_scale("log")
        span = scale.high / scale.low
        multiples = (1,) if span > 300 else (1, 2, 5) if span > 6 else (1, 1.5, 2, 3, 4, 5, 7)
        axis.set_major_locator(LogLocator(subs=multiples))
        axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
        axis.set_minor_formatter(NullFormatter())
    set_limits(scale.low, scale.high)


def _bound_label(name: str, values: Collection[int], scale: Scale) -> str:
    return name if max(values) <= scale.high else f"{name} (up to {max(values):,})"


def _style(index: int) -> dict[str, str]:
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def _bound_lines(
    curves: Sequence[Curve], figure: Figure, bounds: _Bounds
) -> list[tuple[str, dict[float, int], str]]:
    """Return each bound's name, heights and colour. One that several curves share is grey."""
    colours: dict[tuple[str, tuple[tuple[float, int], ...]], str] = {}
    for index, curve in enumerate(curves):
        found = {x: bounds.on(rows, figure) for x, rows in curve.points.items()}
        for name in dict.fromkeys(name for each in found.values() for name in each):
            line = name, tuple((x, each[name]) for x, each in found.items() if name in each)
            colours[line] = "grey" if line in colours else _style(index)["color"]
    return [(name, dict(heights), colour) for (name, heights), colour in colours.items()]


def _draw_curves(axes: Any, curves: Sequence[Curve], figure: Figure, bounds: _Bounds) -> None:
    xs = sorted({x for curve in curves for x in curve.points})
    means = [
        {x: mean for x, rows in curve.points.items() if (mean := _finite(mean_in(rows, figure)))}
        for curve in curves
    ]
    ceilings = _bound_lines(curves, figure, bounds)
    scale = scale_of_means(
        [mean for each in means for mean in each.values()],
        [value for _, heights, _ in ceilings for value in heights.values()],
        suits_logarithms(xs),
    )
    keys: list[tuple[Any, str]] = []
    for index, (curve, points) in enumerate(zip(curves, means, strict=True)):
        values = [mean.value for mean in points.values()]
        margins = [mean.margin or 0 for mean in points.values()]
        line = axes.errorbar([*points], values, margins, capsize=3, markersize=4, **_style(index))
        if fit := curve.exponent(figure):
            keys.append((line[0], f"exponent {fit.in_hundredths()}"))
    keys = keys if len(keys) <= _MOST_KEYS else []
    for name, heights, colour in ceilings:
        (line,) = axes.plot([*heights], [*heights.values()], "--_", color=colour)
        alike = [value for other, each, _ in ceilings if other == name for value in each.values()]
        if (label := _bound_label(name, alike, scale)) not in [text for _, text in keys]:
            keys.append((line, label))
    if keys:
        axes.legend(*zip(*keys[: 2 * _MOST_KEYS], strict=True), fontsize="small", frameon=False)
    _apply(scale, axes.yaxis, axes.set_yscale, axes.set_ylim)
    if suits_logarithms(xs):
        margin = (xs[-1] / xs[0]) ** 0.05
        _apply(
            Scale(xs[0] / margin, xs[-1] * margin, True), axes.xaxis, axes.set_xscale, axes.set_xlim
        )
    if len(xs) <= _MOST_TICKS:
        axes.set_xticks(xs, [f"{x:,.10g}" for x in xs])
        axes.set_xticks([], minor=True)
    against = curves[0].against
    axes.set(xlabel="vertices" if against == "n" else against, ylabel=figure.title)


def _with_curves(
    page: Any, curves: Sequence[Curve], figures: list[Figure], bounds: _Bounds
) -> None:
    every = _panels(page, len(figures), 4.5, 4 + 0.1 * len(curves))
    for axes, figure in zip(every, figures, strict=True):
        _draw_curves(axes, curves, figure, bounds)
    lines = [every[0].plot([], **_style(index))[0] for index in range(len(curves))]
    names = [": ".join(filter(None, (c.heading.graph[-40:], c.heading.variant))) for c in curves]
    page.legend(lines, names, loc="outside lower center", ncols=2, frameon=False)


def _by_group(page: Any, summary: Summary, figures: list[Figure], bounds: _Bounds) -> None:
    """Plot a horizontal bar for each group of runs. This suits a sweep with few graph sizes."""
    groups = list(summary.groups.values())
    names = [f"{heading.graph[-40:]}: {heading.variant}" for heading in summary.groups]
    every = _panels(page, len(figures), 5, 1.8 + 0.3 * len(groups), sharey=True)
    for axes, figure in zip(every, figures, strict=True):
        means = {i: m for i, rows in enumerate(groups) if (m := _finite(mean_in(rows, figure)))}
        values, margins = [m.value for m in means.values()], [m.margin or 0 for m in means.values()]
        axes.errorbar(values, [*means], xerr=margins, fmt="o", capsize=3, color=_COLOURS[0])
        marks = [(i, *mark) for i, x in enumerate(groups) for mark in bounds.on(x, figure).items()]
        scale = scale_of_means([*means.values()], [value for _, _, value in marks], False)
        limits: dict[str, list[int]] = {}
        for place, name, value in marks:
            axes.plot(value, place, "|", color=_COLOURS[1], markersize=12, markeredgewidth=2)
            limits.setdefault(name, []).append(value)
        labels = [f"| {_bound_label(name, each, scale)}" for name, each in limits.items()]
        axes.set_yticks(range(len(groups)), names)
        axes.set(xlabel="\n".join([figure.title, *labels][:3]), ylim=(len(groups) - 0.5, -0.5))
        _apply(scale, axes.xaxis, axes.set_xscale, axes.set_xlim)


def plot_sweep(
    summary: Summary,
    path: PathLike,
    figures: list[Figure],
    notes: list[str],
    ceilings: Iterable[Ceiling],
) -> None:
    format = require_plottable(path)
    import matplotlib.figure

    sound = len(stabilized_among(summary.runs))
    title = f"Mean and 95% confidence interval; {sound:,} of {len(summary.runs):,} runs stabilized"
    picture = io.BytesIO()
    # Names are text, not TeX; and a letter that the font lacks is no reason to alarm anyone.
    # Publishers refuse the Type 3 fonts that a PDF would have by default.
    settings: Any = {"text.parse_math": False, "pdf.fonttype": 42}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        page = matplotlib.figure.Figure(layout="constrained")
        if sound and summary.curves:
            _with_curves(page, summary.curves, figures, _Bounds(ceilings))
        elif sound:
            _by_group(page, summary, figures, _Bounds(ceilings))
        page.suptitle("\n".join([title, *notes]), fontsize="medium")
        page.savefig(picture, format=format, dpi=150)
    write_atomically(path, picture.getvalue())

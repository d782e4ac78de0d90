"""A heat map: a figure for each vertex or for each edge, as a shade and as a number."""

from __future__ import annotations

from collections.abc import Mapping

from cholla.pictures.canvas import INK, Canvas, Style
from cholla.runtime.model.network import Network

FAILED = -1
"""Stands for a place at which a fault was not recovered from."""

_SHADES = ("#fff5eb", "#fdd0a2", "#fd8d3c", "#d94801", "#7f2704")
_FAILURE: Style = {
    "shape": "diamond",
    "fillcolor": INK,
    "fontcolor": "white",
    "width": 0.46,
    "height": 0.46,
}
_UNTRIED = "#b5bdc7"


def _bands(figures: list[int]) -> list[range]:
    """Return up to one range of figures for each shade, of equal widths, the lowest first."""
    if not figures:
        return []
    low, high = min(figures), max(figures)
    width = -(-(high - low + 1) // len(_SHADES))
    return [range(first, min(first + width, high + 1)) for first in range(low, high + 1, width)]


def heat_picture(
    network: Network, heat: Mapping[tuple[int, ...], int], title: str, format: str
) -> bytes:
    """Draw a number at each vertex or each edge, as a shade and as a label.

    The keys of `heat` are edges, or vertices as tuples of one. A place that it lacks is drawn as
    not tried.
    """
    canvas, bands = Canvas(network), _bands([x for x in heat.values() if x != FAILED])
    on_edges = any(len(place) == 2 for place in heat)

    def level(figure: int) -> int:
        band = next(index for index, each in enumerate(bands) if figure in each)
        return round(band * (len(_SHADES) - 1) / max(len(bands) - 1, 1))

    def disc(figure: int) -> Style:
        if figure == FAILED:
            return _FAILURE
        return {
            "fillcolor": _SHADES[level(figure)],
            "fontcolor": INK if level(figure) < 3 else "white",
        }

    def line(figure: int) -> Style:
        if figure == FAILED:
            return {"color": INK, "penwidth": 6}
        # The palest shade would vanish on white paper.
        return {"color": _SHADES[max(level(figure), 1)], "penwidth": 1.5 + 1.2 * level(figure)}

    def label(figure: int) -> str:
        return "!" if figure == FAILED else str(figure)

    untried: Style = {"color": _UNTRIED, "style": "dashed"}
    for edge in network.edges:
        canvas.edge(*edge, line(heat[edge]) if edge in heat else untried if on_edges else {})
    for v in network.ids:
        if (v,) in heat:
            canvas.vertex(v, disc(heat[v,]), label(heat[v,]))
        elif on_edges:
            canvas.vertex(v, {})
        else:
            # A name inside the disc would be read as a figure, since the other discs hold those.
            canvas.vertex(v, {**untried, "style": "dashed,filled"}, "-")
    for u, v in (edge for edge in network.edges if edge in heat):
        middle = (canvas.points[u] + canvas.points[v]) / 2
        canvas.text(label(heat[u, v]), middle, 9, style="filled", fillcolor="#ffffffe8")
    canvas.labels()
    texts = {band[0]: " to ".join(dict.fromkeys(map(str, (band[0], band[-1])))) for band in bands}
    texts |= {FAILED: "no recovery"} if FAILED in heat.values() else {}
    hidden: Style = {"style": "invis"}
    entries: list[tuple[str, Style, Style | None]] = [
        (text, hidden, line(figure)) if on_edges else (text, disc(figure), None)
        for figure, text in texts.items()
    ]
    if len(heat) < (len(network.edges) if on_edges else network.n):
        entries.append(("not tried", hidden, untried) if on_edges else ("not tried", untried, None))
    canvas.legend(title, entries)
    return canvas.render(format)

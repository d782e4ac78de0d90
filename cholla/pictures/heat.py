"""A heat map: a figure for each vertex or for each edge, as a shade and as a number."""

from __future__ import annotations

from collections.abc import Mapping

from cholla.pictures.canvas import INK, Canvas, Style
from cholla.runtime.model.network import Network

_SHADES = ("#fff5eb", "#fdd0a2", "#fd8d3c", "#d94801", "#7f2704")
_FAILURE: Style = {
    "shape": "diamond",
    "fillcolor": INK,
    "fontcolor": "white",
    "width": 0.46,
    "height": 0.46,
}
_UNTRIED = "#b5bdc7"


def _shown(figure: float) -> str:
    return f"{figure:.0f}" if figure % 1 == 0 or abs(figure) >= 100 else f"{figure:.3g}"


def _bands(figures: list[float]) -> list[tuple[float, float]]:
    """Return the ends of up to one band for each shade, of equal widths, the lowest first."""
    if not figures:
        return []
    low, high = min(figures), max(figures)
    if any(figure % 1 for figure in figures):
        ends = [low + (high - low) * index / len(_SHADES) for index in range(len(_SHADES))]
        return list(dict.fromkeys(zip(ends, [*ends[1:], high], strict=True)))
    width = -(-int(high - low + 1) // len(_SHADES))
    firsts = range(int(low), int(high) + 1, width)
    return [(first, min(first + width - 1, high)) for first in firsts]


def heat_picture(
    network: Network, heat: Mapping[tuple[int, ...], float | None], title: str, format: str
) -> bytes:
    """Draw a number at each vertex or each edge, as a shade and as a label.

    The keys of `heat` are edges, or vertices as tuples of one. A place that it lacks is drawn as
    not tried, and one with None as not recovered from.
    """
    canvas, bands = Canvas(network), _bands([x for x in heat.values() if x is not None])
    on_edges = any(len(place) == 2 for place in heat)

    def level(figure: float) -> int:
        band = max(index for index, (first, _) in enumerate(bands) if first <= figure)
        return round(band * (len(_SHADES) - 1) / max(len(bands) - 1, 1))

    def disc(figure: float | None) -> Style:
        if figure is None:
            return _FAILURE
        return {
            "fillcolor": _SHADES[level(figure)],
            "fontcolor": INK if level(figure) < 3 else "white",
        }

    def line(figure: float | None) -> Style:
        if figure is None:
            return {"color": INK, "penwidth": 6}
        # The palest shade would vanish on white paper.
        return {"color": _SHADES[max(level(figure), 1)], "penwidth": 1.5 + 1.2 * level(figure)}

    def label(figure: float | None) -> str:
        return "!" if figure is None else _shown(figure)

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
    texts: dict[float | None, str] = {
        b[0]: " to ".join(dict.fromkeys(map(_shown, b))) for b in bands
    }
    texts |= {None: "no recovery"} if None in heat.values() else {}
    hidden: Style = {"style": "invis"}
    entries: list[tuple[str, Style, Style | None]] = [
        (text, hidden, line(figure)) if on_edges else (text, disc(figure), None)
        for figure, text in texts.items()
    ]
    if len(heat) < (len(network.edges) if on_edges else network.n):
        entries.append(("not tried", hidden, untried) if on_edges else ("not tried", untried, None))
    canvas.legend(title, entries)
    return canvas.render(format)

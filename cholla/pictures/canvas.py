"""A picture of a network with a caption and a legend, as SVG, PNG or PDF."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cholla.pictures.graphviz import quoted, render
from cholla.pictures.labels import place_labels
from cholla.pictures.layout import layout
from cholla.runtime.errors import InputError
from cholla.runtime.files import PathLike
from cholla.runtime.model.network import Network

Style = Mapping[str, Any]

INK = "#1f2933"
_UNIT = 58
_MOST_PIXELS = 5000
_TEXT: Style = {"shape": "plaintext", "style": "", "width": 0.01, "height": 0.01, "margin": 0}


def format_of(path: PathLike) -> str:
    extension = Path(path).suffix.lower().removeprefix(".")
    if extension not in ("svg", "png", "pdf"):
        raise InputError(f"cannot draw {path}: the name must end in .svg, .png or .pdf")
    return extension


def _attributes(style: Style) -> str:
    return f"[{','.join(f'{key}={quoted(value)}' for key, value in style.items())}]"


def _width(text: str, size: float) -> float:
    return 0.56 * size * len(text)


class Canvas:
    """Collects the parts of a picture as DOT statements, and has Graphviz render them.

    Positions are complex numbers, in typographic points.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self.points = {v: point * _UNIT for v, point in layout(network).items()}
        self._statements: list[str] = []
        self._background: list[str] = []
        self._beside: dict[int, str] = {}
        self._corners = list(self.points.values())

    def _node(self, name: object, at: complex, style: Style) -> None:
        placed = {"label": "", **style, "pos": f"{at.real:.1f},{at.imag:.1f}"}
        self._statements.append(f"{name} {_attributes(placed)}")

    def text(self, text: str, at: complex, size: float, **style: Any) -> None:
        self._corners += [at + side * complex(_width(text, size), size) / 2 for side in (-1, 1)]
        shown = {**_TEXT, "fixedsize": "false", "label": text, "fontsize": size, **style}
        self._node(f"t{len(self._statements)}", at, shown)

    def vertex(self, process: int, style: Style, inside: str | None = None) -> None:
        """Draw a process. Its name goes inside if it fits and nothing else does, else beside it."""
        network, at = self._network, self.points[process]
        name, title = network.name(process), network.titled(process)
        beside = title
        if inside is None and len(name) <= 3:
            inside, beside = name, network.labels.get(process, "")
        self._node(process, at, {**style, "label": inside or "", "tooltip": title})
        if beside:
            self._beside[process] = beside

    def labels(self) -> None:
        """Write the names that `vertex` left over. They are placed together, to keep them apart."""
        points = {v: point / _UNIT for v, point in self.points.items()}
        for v, label in place_labels(self._network, points, self._beside).items():
            backing = {"style": "filled", "fillcolor": "#ffffffe8"} if label.on_edge else {}
            self.text(label.text, label.centre * _UNIT, 9, **backing)
            if label.tie is not None:
                self._node(f"tie{v}", label.tie * _UNIT, _TEXT)
                self.edge(v, f"tie{v}", {"color": "#8793a0", "penwidth": 0.5})

    def edge(self, a: object, b: object, style: Style) -> None:
        self._statements.append(f"{a} -- {b} {_attributes(style)}")

    def area(self, corners: Sequence[complex], colour: str) -> None:
        """Fill a polygon behind the drawing."""
        outline = " ".join(f"{corner.real:.1f} {corner.imag:.1f}" for corner in corners)
        self._background.append(f"c 7 -{colour} C 7 -{colour} P {len(corners)} {outline}")

    def legend(self, caption: str, entries: Sequence[tuple[str, Style, Style | None]]) -> None:
        """Put a caption under the drawing, then a sample of each vertex style or edge style."""
        left, right = (side(c.real for c in self._corners) for side in (min, max))
        scale = max(1.0, (right - left) / 750)
        middle, y = (left + right) / 2, min(c.imag for c in self._corners) - 44 * scale
        self.text(caption, complex(middle, y), 12 * scale)
        column = (max((_width(text, 10) for text, _, _ in entries), default=0) + 50) * scale
        across = max(2, min(len(entries), int((right - left) // column)))
        for number, (text, mark, line) in enumerate(entries):
            row, place = divmod(number, across)
            at = complex(middle + (place - across / 2) * column, y - (28 + 24 * row) * scale)
            size = {"width": 0.2 * scale, "height": 0.2 * scale, "fontsize": 10 * scale}
            self._node(f"k{number}", at + 16 * scale, {**mark, **size})
            if line is not None:
                for end, x in (("a", 2), ("b", 30)):
                    self._node(
                        f"k{number}{end}", at + complex(x, -8 * ("label" in mark)) * scale, _TEXT
                    )
                self.edge(f"k{number}a", f"k{number}b", line)
            # A label is centred on its node; this box is wide enough to align it on the left.
            box = {
                **_TEXT,
                "width": (column - 38 * scale) / 72,
                "height": 0.2,
                "fontsize": 10 * scale,
            }
            centre = at + (column + 38 * scale) / 2
            self._node(f"l{number}", centre, box)
            self._statements.append(f'l{number} [label={quoted(text)[:-1]}\\l"]')
            self._corners += [at - 12j * scale, at + column]

    def render(self, format: str) -> bytes:
        xs, ys = [c.real for c in self._corners], [c.imag for c in self._corners]
        box = (min(xs) - 18, min(ys) - 18, max(xs) + 18, max(ys) + 18)
        graph: dict[str, Any] = {
            "bb": ",".join(f"{side:.1f}" for side in box),
            "notranslate": "true",
            "overlap": "true",
            "splines": "line",
            "outputorder": "edgesfirst",
            "bgcolor": "white",
        }
        if self._background:
            graph["_background"] = " ".join(self._background)
        if format == "png":
            graph["dpi"] = min(200, 72 * _MOST_PIXELS / max(box[2] - box[0], box[3] - box[1]))
        node = {
            "fontname": "Helvetica",
            "fontsize": 10,
            "fontcolor": INK,
            "color": INK,
            "style": "filled",
            "fillcolor": "white",
            "shape": "circle",
            "fixedsize": "true",
            "width": 0.33,
            "height": 0.33,
        }
        defaults = [f"graph {_attributes(graph)}", f"node {_attributes(node)}"]
        defaults.append(f"edge {_attributes({'color': INK})}")
        return render("graph cholla {\n" + "\n".join(defaults + self._statements) + "\n}", format)

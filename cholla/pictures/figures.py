"""The pictures of a solution and of a run's end.

Nothing is told by colour alone: every mark also has its own shape, dash or letter.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from itertools import pairwise
from typing import Any, cast

from cholla.pictures.canvas import INK, Canvas, Style
from cholla.pictures.labels import clipped
from cholla.pictures.pointers import Pointers
from cholla.protocols.theory.canonical import Cactus
from cholla.runtime.model.domains import Boolean
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Network

_CHOSEN: Style = {"fillcolor": "#0b4f8a", "color": "#0b4f8a", "fontcolor": "white"}
_JOINT: Style = {"shape": "square", "fillcolor": "#e3e7eb", "width": 0.3, "height": 0.3}
_WITNESS: Style = {**_JOINT, "color": "#b84a00", "penwidth": 3}
_DEAD: Style = {"style": "dashed", "color": "#8793a0"}
_ALERT: Style = {
    "shape": "diamond",
    "color": "#b84a00",
    "penwidth": 2,
    "width": 0.46,
    "height": 0.46,
}
_ARROW: Style = {"dir": "forward", "penwidth": 1.8, "arrowsize": 0.7}
_WAYS = {(True, False): "forward", (False, True): "back", (True, True): "both"}
_CYCLES: dict[str, tuple[str, Style]] = {
    "twin": ("#dcecf7", {"color": "#0072b2", "penwidth": 2.6}),
    "unit": ("#dcf2ea", {"color": "#007a58", "penwidth": 1.8, "style": "dashed"}),
    "latent-twin": ("#fdebd2", {"color": "#b84a00", "penwidth": 2.8, "style": "dotted"}),
    "zero": ("#eeeeee", {"color": "#6b7280", "penwidth": 1}),
    "simple": ("#f3e6ef", {"color": "#a2487a", "penwidth": 1.8}),
}


def _letter(kind: str) -> Style:
    return {"label": kind[0].upper(), "fontcolor": _CYCLES[kind][1]["color"]}


def solution_picture(network: Network, format: str) -> bytes:
    """Draw a cactus with the type of each cycle, its canonical set S*, and the witnesses."""
    cactus, canvas = Cactus(network.neighbours), Canvas(network)
    lines: dict[frozenset[object], Style] = {}
    for cycle in cactus.cycles:
        tint, line = _CYCLES[cycle.type]
        corners = [canvas.points[cast(int, v)] for v in cycle.vertices]
        canvas.area(corners, tint)
        canvas.text(cycle.type[0].upper(), sum(corners) / len(corners), 11, fontcolor=line["color"])
        lines |= {frozenset(e): line for e in pairwise([*cycle.vertices, cycle.vertices[0]])}
    for a, b in network.edges:
        canvas.edge(a, b, lines.get(frozenset((a, b)), {}))
    roles = [
        ("in S*", _CHOSEN, cactus.canonical),
        ("forfeited leaf", _ALERT, {cycle.forfeited for cycle in cactus.cycles} - {None}),
        ("its witness", _WITNESS, {cycle.witness for cycle in cactus.cycles} - {None}),
        ("articulation point", _JOINT, cactus.articulation_points),
    ]
    for v in network.ids:
        canvas.vertex(v, next((style for _, style, members in roles if v in members), {}))
    canvas.labels()
    entries: list[tuple[str, Style, Style | None]] = [
        (text, style, None) for text, style, members in roles if members
    ]
    entries += [
        (f"{kind} cycle", {"shape": "plaintext", "fillcolor": tint, **_letter(kind)}, line)
        for kind, (tint, line) in _CYCLES.items()
        if any(cycle.type == kind for cycle in cactus.cycles)
    ]
    canvas.legend(f"n = {network.n:,},  μ = {cactus.mu:,}", entries)
    return canvas.render(format)


def _arrows(instance: Instance, config: Mapping[int, Any]) -> tuple[str, set[tuple[int, int]]]:
    """Return the first register outside a map that names neighbours, and who names whom."""
    pointers, scopes = Pointers(instance.record), instance.scopes
    named = {v: pointers.of(registers, scopes[v]) for v, registers in config.items()}
    path = next((path for paths in named.values() for path in paths if "[" not in path), "")
    return path, {(v, u) for v, paths in named.items() for u in paths.get(path, ())}


def configuration_picture(
    instance: Instance, config: Mapping[int, Any], offenders: Collection[Hashable], title: str
) -> bytes:
    """Draw a configuration as SVG: each process's output, its pointer, and who is offending."""
    network, output = instance.network, instance.output
    canvas, is_set = Canvas(network), isinstance(output.domain, Boolean)
    pointer, arrows = _arrows(instance, config)
    for a, b in network.edges:
        way = _WAYS.get(((a, b) in arrows, (b, a) in arrows))
        canvas.edge(
            a, b, {**_ARROW, "dir": way} if way else {"color": "#8793a0" if arrows else INK}
        )
    shown = ""
    for v, value in instance.outputs(config).items():
        style = {**(_CHOSEN if is_set and value else {})}
        style |= _ALERT if network.nodes[v] in offenders else {}
        shown = clipped(output.domain.show(value, instance.scopes[v]).partition(" (to ")[0], 4)
        canvas.vertex(v, style, None if is_set else shown)
    dead = instance.survivors.dead if instance.survivors else ()
    for v in dead:
        canvas.vertex(v, _DEAD, None if is_set else "")
    canvas.labels()
    entries: list[tuple[str, Style, Style | None]] = [
        (output.name, _CHOSEN, None)
        if is_set
        else (f"value of {output.name}", {"label": shown if len(shown) < 3 else "…"}, None)
    ]
    entries += [(pointer, {"style": "invis"}, _ARROW)] if arrows else []
    entries += [("down for good", _DEAD, None)] if dead else []
    entries += [("offending", _ALERT, None)] if offenders else []
    canvas.legend(title, entries)
    return canvas.render("svg")

import cmath
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import attrs
import networkx as nx
import pytest

import cholla
from cholla.pictures.labels import place_labels
from cholla.pictures.layout import layout
from cholla.pictures.pointers import Pointers
from cholla.runtime.model.network import Network
from cholla.runtime.model.records import Record
from cholla.runtime.model.scope import Scope
from tests.support import WITNESS_EDGES, cacti

SVG = "{http://www.w3.org/2000/svg}"


def crossings(network, points):
    def straddles(a, b, c, d):
        one, other = (((points[p] - points[a]) / (points[b] - points[a])).imag for p in (c, d))
        return one * other < 0

    pairs = ((e, f) for e, f in combinations(network.edges, 2) if not set(e) & set(f))
    return sum(straddles(*e, *f) and straddles(*f, *e) for e, f in pairs)


def test_the_count_of_crossings_can_fail():
    square = Network.from_graph(nx.cycle_graph(4))
    assert crossings(square, {1: 0j, 2: 1 + 1j, 3: 1 + 0j, 4: 1j}) == 1


@pytest.mark.parametrize(
    "source", ["cactus:n=120,seed=5", "cactus:n=70,longest=30", "friendship:k=9", "lower-bound:m=4"]
)
def test_edges_do_not_cross_and_cycles_are_convex(source):
    network = Network.from_graph(cholla.load_graph(source))
    points = layout(network)
    assert crossings(network, points) == 0
    assert min(abs(a - b) for a, b in combinations(points.values(), 2)) > 0.35
    for cycle in cholla.solve(source).cycles:
        ring = [points[network.identify(v)] for v in cycle.vertices]
        turns = [(ring[i] - ring[i - 1]) / (ring[i - 1] - ring[i - 2]) for i in range(len(ring))]
        assert sum(abs(cmath.phase(turn)) for turn in turns) < 1.15 * cmath.tau


def test_every_small_cactus_is_drawn_without_crossings():
    for network in map(Network.from_graph, cacti(5, simple_cycles=True)):
        assert crossings(network, layout(network)) == 0


def marks(svg):
    """Return each text in a picture, with the shape and fill that it lies on."""
    found = {}
    for group in ElementTree.fromstring(svg).iter(f"{SVG}g"):
        if group.get("class") == "node" and (text := group.find(f".//{SVG}text")) is not None:
            shapes = [s for s in group.iter() if s.tag in (f"{SVG}ellipse", f"{SVG}polygon")]
            found[text.text] = [
                (s.tag.removeprefix(SVG), s.get("fill"), s.get("stroke")) for s in shapes
            ]
    return found


def test_each_role_has_its_mark_and_its_place_in_the_legend():
    found = marks(cholla.solve(nx.Graph(WITNESS_EDGES))._repr_svg_())
    assert found["2"] == found["5"] == found["7"] == found["8"]
    assert found["3"] == found["4"]
    assert len({str(found[v]) for v in "1236"}) == 4
    assert found.keys() >= {
        "in S*",
        "forfeited leaf",
        "articulation point",
        "latent-twin cycle",
        "L",
    }


@pytest.mark.parametrize(
    ("name", "magic"), [("a.svg", b"<?xml"), ("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")]
)
def test_formats(cli, name, magic):
    assert cli("solve", "cactus:n=12", "--draw", name).exit_code == 0
    assert Path(name).read_bytes().startswith(magic)
    assert "must end in .svg" in cli("solve", "cactus:n=12", "--draw", "a.jpg").stderr


def test_names_stay_text():
    names = ["</script><b>x", "<b>", 'a"\\N&amp;\\', "]]>&", "%G\\l"]
    graph = nx.path_graph(names)
    for thing in (cholla.solve(graph), cholla.run(graph), cholla.run(graph, protocol="bfs")):
        assert marks(thing._repr_svg_()).keys() >= set(names)


def test_results_of_any_protocol_show_in_a_notebook():
    assert "offending" in marks(cholla.run("printed-witness")._repr_svg_())
    found = cholla.check("dijkstra-ring", "ring:n=4", params={"K": 2})
    assert "violated" in found._repr_svg_()
    assert "stabilized" in cholla.run(nx.petersen_graph(), protocol="coloring")._repr_svg_()


def test_labels_at_a_hub_cover_no_vertex_and_no_other_label():
    graph = nx.star_graph(81)
    nx.set_node_attributes(graph, {v: "Kingston upon Hull"[: 6 + v % 13] for v in graph}, "label")
    network = Network.from_graph(graph)
    points = layout(network)
    labels = place_labels(network, points, network.labels).values()
    boxes = [(label.centre, label.half) for label in labels]
    boxes += [(point, 0.15 + 0.15j) for point in points.values()]
    assert len(boxes) == 164
    for (a, one), (b, other) in combinations(boxes, 2):
        assert abs((a - b).real) >= (one + other).real or abs((a - b).imag) >= (one + other).imag


def test_a_picture_shows_the_last_graph_and_its_tree():
    faults = [cholla.Fault("join", edges=[("d", "b")]), cholla.Fault("leave", vertices=["c"])]
    svg = cholla.run(nx.path_graph("abc"), protocol="bfs", leader="a", faults=faults)._repr_svg_()
    assert marks(svg).keys() & set("abcd") == set("abd")
    assert marks(svg).keys() >= {"value of dist", "parent"}
    edges = [g for g in ElementTree.fromstring(svg).iter(f"{SVG}g") if g.get("class") == "edge"]
    # One more arrowhead is the legend's.
    assert sum(len(edge.findall(f"{SVG}polygon")) for edge in edges) == 2 + 1


def test_pointers_are_found_at_any_depth_but_not_among_keys():
    @attrs.frozen
    class Inner:
        to: int = cholla.register(cholla.Neighbour())

    @attrs.frozen
    class Outer:
        some = cholla.register(cholla.Set(cholla.Neighbour()))
        maybe = cholla.register(cholla.Maybe(cholla.Tuple(cholla.Identifier(), Record(Inner))))
        each = cholla.register(cholla.Map(cholla.Neighbour(), Record(Inner)))
        heard = cholla.register(cholla.Map(cholla.Neighbour(), cholla.Boolean()))

    scope = Scope(1, (2, 3), 3, None, None, Network.from_graph(nx.complete_graph("abc")))
    registers = Outer({2, 3, 99}, (2, Inner(3)), {3: Inner(2)}, {2: True})
    found = Pointers(Record(Outer)).of(registers, scope)
    assert found == {"some": (2, 3), "maybe": (3,), "each[c].to": (2,)}

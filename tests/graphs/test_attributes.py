import json
from functools import partial

import networkx as nx
import numpy as np
import pytest
import scipy.io

import cholla
from cholla.graphs.simple import Conflict


@pytest.fixture
def load(load):
    """Here each format is found by content."""
    return partial(load, "g")


def edge_data(graph):
    return {"".join(sorted(map(str, (a, b)))): data for a, b, data in graph.edges(data=True)}


def weights(graph):
    return {edge: data.get("weight") for edge, data in edge_data(graph).items()}


def sample(kind=nx.Graph):
    graph = kind()
    graph.add_nodes_from([("0", {"load": 4}), ("1", {"load": 0}), "2", "3"])
    graph.add_edge("0", "1", weight=3, medium="fibre, old; wet")
    graph.add_edge("1", "2", weight=1.5)
    graph.add_edge("2", "3")
    return graph


def as_json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


def as_text(data):
    return {name: str(value) for name, value in data.items()}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize(
    ("write", "kept"),
    [
        (nx.write_gml, dict),
        (nx.write_graphml, dict),
        (as_json(partial(nx.node_link_data, edges="links")), dict),
        (lambda graph, path: nx.nx_agraph.write_dot(graph, str(path)), as_text),
    ],
)
def test_formats_that_name_their_attributes(tmp_path, kind, write, kept):
    write(sample(kind), tmp_path / "g")
    graph = cholla.load_graph(tmp_path / "g")
    assert edge_data(graph) == {edge: kept(data) for edge, data in edge_data(sample()).items()}
    assert nx.get_node_attributes(graph, "load") == kept({"0": 4, "1": 0})
    assert "unnamed" not in graph.graph


@pytest.mark.parametrize("delimiter", " \t,;")
def test_networkx_dictionaries(tmp_path, delimiter):
    written = sample()
    written.edges["1", "2"]["weight"] = np.float64(1.5)
    nx.write_edgelist(written, tmp_path / "g", delimiter=delimiter)
    graph = cholla.load_graph(tmp_path / "g")
    assert (edge_data(graph), graph.graph["notices"]) == (edge_data(sample()), [])
    assert "unnamed" not in graph.graph


def test_a_dictionary_is_never_run_and_never_costs_the_graph(load):
    graph = load("a b {'weight': exit(1)}\nb c {'weight': <Cable at 0x7f>}\n")
    assert weights(graph) == {"ab": "exit(1)", "bc": None}
    assert "line 2" in graph.graph["notices"][0]


def test_graphml_types_and_defaults(load):
    graph = load("""<graphml xmlns:y="http://www.yworks.com/xml/graphml">
      <key id="d0" for="node" attr.name="up" attr.type="boolean"><default>true</default></key>
      <key id="d1" for="edge" attr.name="weight" attr.type="double"><default>1</default></key>
      <key id="d2" for="node" yfiles.type="nodegraphics"/>
      <key id="d3" for="node" attr.name="label"><default>none</default></key>
      <graph edgedefault="undirected">
        <node id="a"><data key="d2"> <y:NodeLabel>Oslo</y:NodeLabel> </data></node>
        <node id="b"><data key="d0">False</data></node><node id="c"/>
        <edge source="a" target="b"/>
        <edge source="b" target="c"><data key="d1">1,5</data></edge>
      </graph></graphml>""")
    assert dict(graph.nodes(data=True)) == {
        "a": {"label": "Oslo", "up": True},
        "b": {"up": False},
        "c": {"up": True},
    }
    assert edge_data(graph) == {"ab": {"weight": 1.0}, "bc": {"weight": "1,5"}}


def test_a_graphml_default_yields_to_a_value_of_another_type(tmp_path):
    written = sample()
    written.graph["edge_default"] = {"weight": 7}
    nx.write_graphml(written, tmp_path / "g")
    assert weights(cholla.load_graph(tmp_path / "g")) == {"01": 3, "12": 1.5, "23": 7}


def test_dot_defaults_hold_from_where_they_stand(load):
    graph = load("""graph { a -- b; node [load=1]; edge [weight=2]; b -- c; c -- d [weight=""]
      subgraph { node [load=5, zone=ø]; edge [weight="1,5"]; d -- e }
      a -- c; a -- c [weight=3] }""")
    assert nx.get_node_attributes(graph, "load") == {"c": "1", "d": "1", "e": "5"}
    assert nx.get_node_attributes(graph, "zone") == {"e": "ø"}
    both = Conflict(("2", "3"))
    assert weights(graph) == {"ab": None, "bc": "2", "cd": None, "de": "1,5", "ac": both}


@pytest.mark.parametrize(
    ("text", "ab", "bc"),
    [
        (
            "Source,Target,Type,Weight\na,b,,2.0\nb,c\n",
            {"Weight": "2.0", "weight": "2.0"},
            {},
        ),
        ("km;to;from\n1,5;a;b\n;b;c\n", {"km": "1,5"}, {}),
        (",source,target,km\n0,a,b,1\n1,b,c,\n", {"km": "1"}, {}),
        ("from to km\na b 1,5\nb c 2,5\n", {"km": "1,5"}, {"km": "2,5"}),
        ("from,to,km\na,b,1,5\nb,c,2,\n", {"km": "1,5"}, {"km": "2"}),
        ("from,to,km,KM\na,b,1,2\nb,c,,\n", {"km": "1", "KM": "2"}, {}),
        ("from,to,km,km\na,b,1,2\nb,c,,3\n", {"km": Conflict(("1", "2"))}, {"km": "3"}),
        ("Von\tNach\tkm\na\tb\t1,5\nb\tc\t2\n", {"km": "1,5"}, {"km": "2"}),
        ('[["a","b",{"km":1}],["b","c"]]', {"km": 1}, {}),
        ('{"edges":[{"data":{"from":"a","to":"b","km":0}},["b","c",null]]}', {"km": 0}, {}),
        ("a,b,\nb,c,\n", {}, {}),
    ],
)
def test_named_columns(load, text, ab, bc):
    graph = load(text)
    assert (edge_data(graph), "unnamed" in graph.graph) == ({"ab": ab, "bc": bc}, False)


@pytest.mark.parametrize("row", ["{};{};{}", "{}\t{}\t{}", "{} {} {}", '{},{},"{}"', "{}|{}|{}"])
@pytest.mark.parametrize(
    "expected",
    [
        {"ab": "1,5"},
        {"12": "1,5"},
        {"ab": "1,5", "ac": "-2,25"},
        {"ab": "1,5", "bc": "2", "cd": "3,5"},
        {"ab": "1", "bc": "2,5", "cd": "3,5"},
    ],
)
def test_a_decimal_comma_is_no_separator(load, row, expected):
    graph = load("\n".join(row.format(*edge, value) for edge, value in expected.items()))
    assert (weights(graph), graph.graph["unnamed"]) == (expected, "weight")


def test_a_comma_after_a_name_that_ends_in_a_number(load):
    assert set(load("Bus Stop 1,5\nBus Stop 2,5\n")) == {"Bus Stop 1", "Bus Stop 2", "5"}
    assert set(load('Hub "Bus Stop" 1,5\nHub "Old Town" 2,5\n')) == {"Hub", "Bus Stop", "Old Town"}
    doubtful = "Main Street 1,5\nHigh Street 2,5\n"
    with pytest.raises(cholla.InputError, match="--format csv"):
        load(doubtful)
    assert set(load(f"source,target\n{doubtful}")) == {"Main Street 1", "High Street 2", "5"}


MATRIX = "%%MatrixMarket matrix coordinate "


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("% KONECT\n1 2 4 1082040961\n2 3 5 1082155839\n", "4", "5"),
        ("source,target\n1,2,4\n2,3\n", "4", None),
        ("Source Node Target Node Cost\n1 2 4\n2 3 5\n", "4", "5"),
        (",0,1,2\n0,1,2,4\n1,2,3,5\n", "4", "5"),
        ("[[1,2,0],[2,3]]", 0, None),
        ("*Vertices 3\n*Arcs\n1 2 1,5 c Red\n*Edges\n2 3 c Blue\n", "1,5", None),
        ("*Vertices 3\n*Matrix\n0 4 0\n0 0 5\n0 6 0\n", "4", Conflict(("5", "6"))),
        ("p sp 3 3\na 1 2 4\na 2 1 4\na 2 3 0\n", "4", "0"),
        ("p edge 3 2\ne 1 2 4\ne 2 3\n", "4", None),
        ("p min 3 2\na 1 2 0 4 2\na 2 3 0 5 1\n", "0 4 2", "0 5 1"),
        (
            MATRIX + "real skew-symmetric\n3 3 2\n2 1 4\n3 2 -5\n",
            *map(Conflict, [("4", "-4"), ("-5", "5")]),
        ),
    ],
)
def test_values_without_a_name(load, text, first, second):
    graph = load(text)
    assert (weights(graph), graph.graph["unnamed"]) == ({"12": first, "23": second}, "weight")


@pytest.mark.parametrize(
    "write",
    [
        nx.write_pajek,
        lambda graph, file: scipy.io.mmwrite(file, nx.to_numpy_array(graph)),
        lambda graph, file: scipy.io.mmwrite(file, nx.to_scipy_sparse_array(graph)),
    ],
)
def test_numbered_formats_as_libraries_write_them(tmp_path, write):
    with (tmp_path / "g").open("wb") as file:
        write(nx.Graph([(1, 2, {"weight": 3}), (2, 3, {"weight": 1.5})]), file)
    found = weights(cholla.load_graph(tmp_path / "g"))
    assert {edge: float(value) for edge, value in found.items()} == {"12": 3, "23": 1.5}


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n",
        "*Vertices 2\n*Edgeslist\n1 2 2\n",
        "p max 2 1\nn 1 s\nn 2 t\na 1 2\n",
        MATRIX + "pattern symmetric\n2 2 1\n2 1\n",
    ],
)
def test_no_value_is_invented(load, text):
    graph = load(text)
    assert (edge_data(graph), dict(graph.nodes(data=True))) == ({"12": {}}, {"1": {}, "2": {}})
    assert "unnamed" not in graph.graph


def test_dimacs_vertex_weights(load):
    graph = load("p edge 3 1\nn 1 7\nn 2 1\nn 2 2\nn 9 1\ne 1 2\n")
    assert dict(graph.nodes(data="weight")) == {"1": "7", "2": Conflict(("1", "2")), "3": None}


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
def test_merged_edges_keep_every_value(kind):
    given = sample(kind)
    given.add_edge("1", "0", weight=4, medium=None, route=[1], shape=np.zeros(2))
    given.add_edge("1", "0", weight=3.0, route=[1], shape=np.ones(2))
    given.add_edges_from([("2", "1", {"weight": 1.5}), ("3", "2", {"weight": 0})])
    given.add_edges_from([("3", "3", {"weight": 9}), ("8", "9")])
    graph = cholla.load_graph(given, largest_component=True)
    assert weights(graph) == {"01": Conflict((3, 4)), "12": 1.5, "23": 0}
    merged = graph.edges["0", "1"]
    assert (merged["medium"], merged["route"]) == ("fibre, old; wet", [1])
    assert len(merged["shape"].values) == 2
    assert graph.nodes["0"] == {"load": 4}
    assert given.edges["0", "1", 0]["weight"] == 3


def test_unnamed_survives_further_loading(load):
    graph = cholla.load_graph(load("a b 1\nb c 2\nx y 3\n").to_directed(), largest_component=True)
    assert (weights(graph), graph.graph["unnamed"]) == ({"ab": "1", "bc": "2"}, "weight")

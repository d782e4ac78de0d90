"""GML, Pajek, DOT and JSON as other tools write them."""

import math

import networkx as nx
import pytest

import cholla

NODES = "node [ id 1 ] node [ id 2 ] node [ id 3 ]"
LINKS = "edge [ source 1 target 3 ] edge [ source 2 target 3 ]"
EDGES = "*Edges\n1 3\n2 3\n"


@pytest.mark.parametrize(
    ("extension", "text", "notice"),
    [
        ("gml", f'Creator "igraph"\nVersion 1\ngraph\n[\ndirected 0 {NODES} {LINKS}]', ""),
        ("gml", f"graph [ directed false {LINKS} {NODES} ] # the end", ""),
        ("gml", f"graph [ directed 1 {NODES} {LINKS} ]", "directions"),
        ("gml", f'graph [ {NODES} {LINKS} ] rootcluster [ cluster [ id 4 vertex "1" ] ]', ""),
        ("gml", f'graph [ name "a \\"b\\" ]" {NODES} {LINKS} ]', ""),
        ("gml", f'graph [ folder "C:\\" {NODES} {LINKS} title "" ]', ""),
        ("gml", f'graph[{NODES} edge[source "1" target 3.0]edge[source 2 target 3]]', ""),
        ("gml", f"graph [ node [ id 0 isGroup 1 ] {NODES} {LINKS} ]", "ignored 1 group"),
        ("gml", f"graph [ node [ id 0 graph [ {NODES} ] ] {LINKS} ]", "ignored 1 group"),
        ("gml", f"graph [ {NODES.replace('3', '3 isGroup 1')} {LINKS} ]", "group with edges"),
        ("net", f"Exported today\n# by us\n*Network n\n*Description\nd\n*Vertices 3\n{EDGES}", ""),
        ("net", f"*Vertices 3 2\n{EDGES}", ""),
        ("net", f"*Vertices 3 1\n{EDGES}", "some edges lie within one"),
        ("net", "*Vertices 3 2\n*Matrix\n1\n0.5\n", ""),
        ("net", "*Vertices 3 2\n*Matrix\n0 0 1\n0 0 1\n1 1 0\n", "directions"),
        ("net", '*Vertices 3\n*Edges :1 "a"\n1 3\n*Edges\n2: 2 3\n', "all 2 relations"),
        ("net", "*Vertices 3\n*Edges\n1 3 1 [1-4,7]\n2 3 1 [5-*]\n", "time intervals"),
        ("paj", f"*Partition p\n*Vertices 2\n1\n2\n*Network n\n*Vertices 3\n*Arcs\n{EDGES}", ""),
        (
            "paj",
            f"*Vertices 3\n{EDGES}*Permutation p\n*Vertices 3\n3\n1\n2\n*Cluster c\n1\n2\n"
            "*Vector v\n*Vertices 3\n.1\n.2\n.3\n",
            "",
        ),
        ("dot", "graph { 1--3--2 [len=-1] }", ""),
        (
            "json",
            '{"nodeKind": "[", "nodes": [{"key": 3}, {"key": 2}, {"key": 1}],'
            '"edges": [{"from": 1, "to": 3}, {"from": 2, "to": 3}]}',
            "",
        ),
    ],
)
def test_each_gives_the_same_path(load, extension, text, notice):
    graph = load(f"g.{extension}", text)
    assert nx.to_dict_of_dicts(graph, edge_data=1) == {
        "1": {"3": 1},
        "2": {"3": 1},
        "3": {"1": 1, "2": 1},
    }
    assert [notice in said for said in graph.graph["notices"]] == ([True] if notice else [])


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("-Inf", -math.inf),
        ("+INF", math.inf),
        ("Infinity", math.inf),
        ("1e-05", 1e-5),
        ("-7", -7),
        ("10.0.0.1", "10.0.0.1"),
        ("Køge-2", "Køge-2"),
        ("#FF00aa", "#FF00aa"),
        ("# why\n 4", 4),
        ('"R&amp;D &#229;"', "R&D å"),
    ],
)
def test_gml_values(load, written, value):
    graph = load("g.gml", f"graph [ node [ id Nan label Inf x {written} y NaN ] ]")
    data = graph.nodes["Nan"]
    assert (data["label"], data["x"], type(data["x"])) == ("Inf", value, type(value))
    assert math.isnan(data["y"])


def test_gml_values_are_those_of_networkx(load):
    data = {"one": [1], "many": [1, "a"], "none": [], "pair": {"x": [{"y": 1.5}, {"y": '"'}]}}
    given = nx.MultiGraph([(0, 1, data)])
    assert load("g.gml", "\n".join(nx.generate_gml(given))).edges["0", "1"] == data


@pytest.mark.parametrize(
    ("extension", "text", "message"),
    [
        ("gml", f"graph [ {NODES} {LINKS}", "cut short"),
        ("gml", f"graph [ {NODES} ] {LINKS}", "outside"),
        ("gml", f"graph [ {NODES} ]\n]", "line 2"),
        ("gml", "graph [\nnode [ id 1 label New York ] ]", "line 2.*'York'.*quotes"),
        ("gml", f"graph [ {NODES} ] graph [ {NODES} ]", "2 graphs"),
        ("gml", f"graph [ {NODES} {LINKS.title()} ]", "`Edge` in lower case"),
        ("gml", f"graph [ {NODES} edge [ source 1 target 2 target 3 ] ]", "more than one"),
        ("gml", f"graph [ {NODES} edge [ source 1 target 4 ] ]", "not among"),
        ("gml", f"graph [ {LINKS} ]", "no nodes"),
        ("gml", "graph [ node [ label a ] ]", "node 1 has no id"),
        ("gml", "graph [ node 1 ]", "followed by a bracket"),
        ("net", "1 2\n*Vertices 2\n", "line 1: this comes before"),
        ("net", "*Vertices 3\n*Events\nAE 1 2\n", r"\*Events section cannot be read"),
        ("net", "*Vertices 2\n*Matrix\n0 1\n", "must have 2 rows"),
        ("net", "*Vertices 2\n*Matrix\n0 Inf\nInf 0\n", "an edge or none"),
        ("net", "*Vertices 2 3\n", "first mode"),
        ("net", f"*Vertices 3\n*Vector\n*Vertices 3\n1\n*Vertices 3\n{EDGES}", "second graph"),
        ("dot", "graph { a -- eth-0 }", "split eth-0 in two; put it in quotes"),
        ("dot", "// one\n\ngraph {\na -- ;\n}", "syntax error in line 4"),
        ("xml", '<net><graph><node id="a"/><link to="a"/></graph></net>', "not GraphML"),
        ("json", '{"nodes": [{"id": 7}, {"id": 1}], "links": [[0, 1]]}', "count positions"),
    ],
)
def test_the_rest_is_refused_by_name(load, capfd, extension, text, message):
    with pytest.raises(cholla.InputError, match=message):
        load(f"g.{extension}", text)
    assert not capfd.readouterr().err

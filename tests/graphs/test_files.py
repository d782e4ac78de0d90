import gzip
import json

import networkx as nx
import pytest

import cholla
from cholla.graphs import text_files
from cholla.graphs.families import FAMILIES
from cholla.runtime.model.network import Network

EDGES = {("1", "2"), ("2", "3"), ("1", "3"), ("3", "4")}
PLAIN = "1 2\n2 3\n3 1\n3 4\n"
CSV = PLAIN.replace(" ", ",")


def each(template, ends=("12", "23", "31", "34")):
    return "".join(template.format(*pair) for pair in ends)


NODES = '<node id="1"/><node id="2"/><node id="3"/><node id="4"/>'
LINKS = [{"source": int(a), "target": int(b)} for a, b in EDGES]
SAME_GRAPH = [
    ("txt", PLAIN),
    ("txt", "# a comment, with a comma\n% another\n\n1\t2\n2   3 # why\n 3 1\n3 4"),
    ("txt", "1 2\n2\t3\n3\t1\n3\t4\n"),
    ("txt", each("{} {} {{'weight': 1, 'c': 2}}\n")),
    ("txt", each("{} {} 0,5\n")),
    ("txt", each("{} {}\t0.5\n")),
    ("txt", each("{} -> {}\n")),
    ("txt", each("{}.000000000000000000e+00 {}.0\n")),
    ("txt", "The backbone in 2024\n\nSource Node  Target Node\n" + PLAIN),
    ("txt", "u v\n" + PLAIN),
    ("csv", CSV),
    ("csv", " SOURCE , Target \n\n,\n" + CSV),
    ("csv", "Links, as exported\nsource,target,weight\n" + each("{},{},0.5\n")),
    ("csv", "Links,,\n,,\nid,To Node,from_node\n" + each("9,{},{}\n")),
    ("csv", "sep=;\nfrom;to;km\n" + each("{};{};1,5\n")),
    ("csv", each("{},{},a;b\n")),
    ("csv", ",0,1\n" + each("7,{},{}\n")),
    ("csv", "Knoten,Nachbar\n" + each('"{}", "{}"\n')),
    ("csv", "source,target,note\n" + each('{},{},"two\nlines"\n')),
    ("csv", "source,target\n1,2\n2,3\nsource,target\n3,1\n3,4\n"),
    ("tsv", "Node 1\tNode 2\n" + each("{}\t{}\t\n")),
    (
        "gml",
        'Creator "x"\n# a "comment\ngraph [ '
        + each('node [ id {} label "the\n\nsame" ] ', "1234")
        + each("edge [ source {} target {} ]\n", ["12", "21", "23", "31", "34"])
        + "]",
    ),
    (
        "graphml",
        f'<?xml version="1.0"?><graphml xmlns="urn:other"><graph>{NODES}'
        + each('<edge source="{}" target="{}"/>')
        + "</graph></graphml>",
    ),
    (
        "graphml",
        f'<graphml><graph><node id="group"><graph>{NODES}</graph></node>'
        + each('<edge source="{}" target="{}"/>')
        + "</graph></graphml>",
    ),
    (
        "dot",
        '/*}*/ graph { 1 [algo="x.ml" init="i=1"]; 1:n -- 2:p -- 3; subgraph { 3 -- {1 4} } }',
    ),
    ("dot", "strict digraph {\n" + each("{0} -> {1}; {1} -> {0} [label=<<b>}}</b>>]\n") + "}\n"),
    ("json", json.dumps({"nodes": [{"id": v} for v in range(1, 5)], "links": LINKS})),
    ("json", json.dumps({"graph": {}, "edges": LINKS})),
    ("json", json.dumps({"elements": {"edges": [{"data": link} for link in LINKS]}})),
    ("net", "*Vertices 4\n*Edges\n" + PLAIN),
    ("net", '% x\n*Network n\n*vertices 4\n1 "A b" 0.1\n*Arcslist\n1 2 3\n3 2 4\n'),
    ("net", "*Vertices 4\n*Matrix\n0 1 1 0\n1 0 1 0\n1 1 0 1\n0 0 1 0\n"),
    ("col", "c hello\np edge 4 4\n" + each("e {} {}\n")),
    (
        "mtx",
        "%%MatrixMarket matrix coordinate real general\n% c\n4 4 5\n1 4 0\n" + each("{} {} 2\n"),
    ),
    ("mtx", "%%MatrixMarket matrix array real symmetric\n4 4\n" + each("{}\n", "0110010010")),
]


def edges_of(graph):
    assert not list(nx.isolates(graph))
    return {tuple(sorted(edge)) for edge in graph.edges}


@pytest.mark.parametrize(("extension", "text"), SAME_GRAPH)
def test_every_form_gives_the_same_graph(load, extension, text):
    assert edges_of(load(f"g.{extension}", text)) == EDGES
    assert edges_of(load("by-content", text)) == EDGES
    windows = text.replace("\n", "\r\n").encode("utf-8-sig")
    assert edges_of(load(f"G.{extension.upper()}.gz", gzip.compress(windows))) == EDGES


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ('"New York" "#2"\n"#2" C#\n', {"New York", "#2", "C#"}),
        ("New York,Los Angeles\nLos Angeles,Reno\n", {"New York", "Los Angeles", "Reno"}),
        ("Router A,1\nRouter B,1\n", {"Router A", "Router B", "1"}),
        ("Doe, J;Roe, R\nRoe, R;Poe, E\n", {"Doe, J", "Roe, R", "Poe, E"}),
        ("a b\nb c\n", set("abc")),
        ("a b\nc d\n", set("abcd")),
        ("u,v\nv,w\n", set("uvw")),
        ("node1,node2\nnode3,node4\n", {"node1", "node2", "node3", "node4"}),
        ("node1,node2\nOslo,Bergen\n", {"Oslo", "Bergen"}),
        ("from to\nsource target\ntarget x\n", {"source", "target", "x"}),
        ("a,1\nb,1\n", {"a", "b", "1"}),
        ("hub leaf\nhub 1\n1 2\n", {"hub", "leaf", "1", "2"}),
        ("graph tree\ntree p\n", {"graph", "tree", "p"}),
        ('{"nodes":[{"id":"a"},{"id":"b"}],"links":[{"source":0,"target":1}]}', {"a", "b"}),
        ('graph { charset=latin1; "é" -- b }', {"é", "b"}),
    ],
)
def test_names(load, text, names):
    assert set(load("g", text)) == names


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.txt", "", "empty"),
        ("g.csv", "source,target\n", "no vertices"),
        ("g.txt", "1 2\n3\n", "line 2: an edge needs two vertices"),
        ("g.csv", "a,b\nb,\nb,c\n", "line 2: an edge needs two vertices"),
        ("g.txt", "5 4\n1 2\n2 3\n3 4\n4 5\n", "line 1 may be an edge, or the numbers"),
        ("g.txt", "Reno Boston\nNew York Boston\n", "line 2 has 3 words"),
        ("g.txt", "1 2 3\n2 4\n3 5 6 7\n", "several neighbours"),
        ("g.txt", "1 2#why\n2 3\n", "is the # in '2#why' part of the name"),
        ("g.csv", "a,b\n#b,c\nc,d\n", "line 2 may be a comment or an edge"),
        ("g.csv", 'a,b\nb,"c\nc,d\n', "line 2: a quote is not closed"),
        ("g.csv", "source,target\ntarget,x\n", "may be a header or an edge"),
        ("g.csv", "0,1,1\n1,0,0\n1,0,0\n", "adjacency matrix"),
        ("g.csv", ",a,b\na,0,1\nb,1,0\n", "adjacency matrix"),
        ("g.csv", b"PK\x03\x04....", "spreadsheet"),
        ("g.csv", "é,a\n".encode() + "é,b\n".encode("cp1252"), "line 2 is not valid UTF-8"),
        ("g.gz", gzip.compress(PLAIN.encode(), mtime=0)[:-9], "gzip data is damaged"),
        ("g.dot", "graph { 10.0.0.1 -- b }", "would split 10.0.0.1"),
        ("g.dot", "graph { a -- b", "closing brace"),
        ("g.dot", 'graph { "" -- a }', "empty name"),
        ("g.dot", "graph { a -> b }", "not valid DOT"),
        ("g.dot", "graph { a -- b } graph { c }", "holds 2 graphs"),
        ("g", "Bw\nBg\n", r"holds 2 graphs; say which, as in .*g#2"),
        ("g.json", '{"nodes":[{"id":1}],"links":[{"source":1,"target":7}]}', "not among"),
        ("g.json", '{"links":[[1,2]],"edges":[[1,3]]}', "both"),
        ("g.gml", "graph [ node [ id 1 ] node [ id 1 ] ]", "duplicated"),
        ("g.graphml", '<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entities"),
        ("g.net", "*Vertices 2\n*Edges\n0 1\n", "line 3: vertex 0 is not among"),
        ("g.col", "p edge 4 4\ne 1 2\n", "cut short"),
        ("g.mtx", "%%MatrixMarket matrix coordinate real general\n2 3 0\n", "not square"),
        ("g.net", "*Vertices 1000000000\n", "beyond the limit"),
        ("g.col", "p edge 1000000000 0\n", "beyond the limit"),
        ("g.s6", ":~~~~~~~~\n", "beyond the limit"),
        ("g.json", "[" * 200, "nesting"),
        ("g.gml", "graph [" + " a [" * 200, "nesting"),
        ("g.dot", "graph " + "{" * 200, "nesting"),
        ("g.graphml", "<a>" * 200 + "</a>" * 200, "nesting"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_by_name(load, name, content, message):
    with pytest.raises(cholla.InputError, match=message):
        load(name, content)


def test_size_limits(load, monkeypatch):
    monkeypatch.setattr(text_files, "MOST_BYTES", 500)
    for content in (PLAIN.encode() * 99, gzip.compress(PLAIN.encode() * 99)):
        with pytest.raises(cholla.InputError, match="beyond the limit"):
            load("g", content)


@pytest.mark.parametrize("write", [nx.to_graph6_bytes, nx.to_sparse6_bytes])
@pytest.mark.parametrize("header", [True, False])
def test_one_graph_of_several(tmp_path, write, header):
    graphs = [nx.path_graph(3), nx.petersen_graph()]
    (tmp_path / "many").write_bytes(b"".join(write(graph, header=header) for graph in graphs))
    assert nx.is_isomorphic(cholla.load_graph(f"{tmp_path}/many#2"), graphs[1])


def test_each_liberty_gets_a_notice(load):
    graph = load("g.dot", "digraph { a -> b; a -> b; b -> a; a -> a }")
    assert [notice.split()[0] for notice in graph.graph["notices"]] == [
        "ignored",
        "merged",
        "dropped",
    ]


@pytest.mark.parametrize("text", ["Oslo,a\nOSLO,a\n", "1 2\n01 2\n", PLAIN + "4 NaN\n"])
def test_a_likely_typo_gets_a_notice(load, text):
    assert load("g", text).graph["notices"][0].startswith("took")


def test_standard_input_and_the_largest_component(cli):
    text = PLAIN + "8 9\n"
    refused = cli("solve", "-", stdin=text)
    assert (refused.exit_code, "--largest-component" in refused.stderr) == (2, True)
    for command in (["solve", "-"], ["run", "--graph", "-"]):
        done = cli(*command, "--largest-component", "--json", stdin=gzip.compress(text.encode()))
        assert (json.loads(done.stdout)["n"], "largest of 2" in done.stderr) == (4, True)


@pytest.mark.parametrize("name", ["tree", "ring", "path", "grid"])
def test_each_family_holds_exactly_its_listed_members(name):
    family = FAMILIES[name]
    for n in range(family.fewest + 1, 7):
        members = [nx.Graph(edges) for edges in family.every(n)]
        for graph in map(nx.Graph, FAMILIES["connected"].every(n)):
            listed = any(nx.is_isomorphic(graph, member) for member in members)
            assert family.holds(Network.from_graph(graph)) == listed


@pytest.mark.parametrize(
    "text",
    [
        "Exported by a tool\n*Vertices 2\n*Edges\n1 2\n",
        "Creator tool\nVersion 1\ngraph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]",
    ],
)
def test_a_preamble_does_not_hide_the_format(load, text):
    assert list(load("graph", text).edges) == [("1", "2")]

"""Limits hold before a graph is built, and refuse nothing that is within them."""

import json

import networkx as nx
import pygraphviz
import pytest

import cholla
from cholla.graphs import limits
from cholla.graphs.formats import dot, gml, graph6, graphml, node_link, numbered, pajek
from cholla.graphs.formats.dot_size import count_edges

K6 = nx.complete_graph(range(1, 7))
PAIRS = list(K6.edges)


def each(template, items=PAIRS):
    return "".join(template.format(*item) for item in items)


def nodes(template):
    return "".join(map(template.format, K6))


def read(reader, text):
    """Stop at the draft, so that only the reader's own count can refuse."""
    drafts = reader(text)
    return drafts[0]() if isinstance(drafts, list) else drafts


LISTS = "\n".join(nx.generate_adjlist(K6))
DOT = 'strict graph G { /* x -- y */ rank=same; node [a="p -- q"]; ' + each('{}:n -- "{}"\n') + "}"
JSON = json.dumps({"graph": {"nodes": [{"id": v, "x": ['"],', "\\"]} for v in K6], "edges": PAIRS}})
XML_EDGES = each('<edge source="{}" target="{}"/>')
XML_NODES = nodes('<node id="{}"/>')
GML = "graph [ # node [\n" + nodes('node [ id {} x "node [" ]')


@pytest.mark.parametrize(
    ("limit", "reader", "text"),
    [
        ("EDGES", dot.read_dot, DOT),
        ("EDGES", dot.read_dot, "graph { {a b c} -- {d e f g h} }"),
        ("EDGES", graph6.read_graph6, nx.to_graph6_bytes(K6).decode()),
        ("EDGES", node_link.read_json, JSON),
        ("EDGES", node_link.read_json, json.dumps(PAIRS)),
        ("EDGES", pajek.read_pajek, "*Vertices 6\n1 a\n*Edges\n% 1 2\n" + each("{} {}\n")),
        ("EDGES", pajek.read_pajek, f"*Vertices 6\n*Edgeslist\n{LISTS}"),
        ("EDGES", pajek.read_pajek, "*Vertices 8 5\n*Matrix\n" + "1 2 1.0\n" * 5),
        ("EDGES", numbered.read_dimacs, "c e\np edge 6 1\n" + each("e {} {}\n")),
        ("VERTICES", dot.read_dot, DOT),
        ("VERTICES", node_link.read_json, JSON),
        ("VERTICES", node_link.read_json, json.dumps(PAIRS)),
        ("VERTICES", gml.read_gml, GML + each("edge [ source {} target {} ]") + "]"),
        (
            "VERTICES",
            graphml.read_graphml,
            f"<graphml><graph>{XML_EDGES}</graph></graphml>".encode(),
        ),
        (
            "VERTICES",
            graphml.read_graphml,
            f"<graphml><!-- <node/> --><graph>{XML_NODES}{XML_EDGES}</graph></graphml>".encode(
                "utf-16"
            ),
        ),
    ],
)
def test_a_reader_counts_exactly(monkeypatch, limit, reader, text):
    size = {"EDGES": 15, "VERTICES": 6}[limit]
    monkeypatch.setattr(limits, f"MOST_{limit}", size)
    assert len(read(reader, text).edges) == 15
    monkeypatch.setattr(limits, f"MOST_{limit}", size - 1)
    with pytest.raises(cholla.InputError, match=f"{limit.lower()} is beyond the limit"):
        read(reader, text)


def test_sparse6_is_bounded_by_its_length(monkeypatch):
    text = nx.to_sparse6_bytes(nx.complete_graph(30)).decode()
    monkeypatch.setattr(limits, "MOST_EDGES", 435)
    assert len(read(graph6.read_graph6, text).edges) == 435
    monkeypatch.setattr(limits, "MOST_EDGES", 400)
    with pytest.raises(cholla.InputError, match="beyond the limit"):
        read(graph6.read_graph6, text)


@pytest.mark.parametrize(
    "body",
    [
        "a -- {b c} -- {d e e} f -- g",
        "a, b, c -- d:n, e:p:s [x=1, y=2]; rank = same; -1 -- é",
        "{a {b -- c}} -- subgraph { node [x=y] d; x=z e }",
        'subgraph s {a b c} subgraph t {d e} SubGraph "s" {} -- /* -- */ subgraph t {f}',
        "subgraph s {} -- subgraph s {a b c}",
    ],
)
def test_dot_edges_are_counted_as_graphviz_makes_them(body):
    text = f"graph {{ {body} }}"
    assert count_edges(text) == pygraphviz.AGraph().from_string(text).number_of_edges()


def test_a_small_file_of_many_edges(load):
    left, right = (" ".join(f"{side}{i}" for i in range(5000)) for side in "ab")
    with pytest.raises(cholla.InputError, match="25,000,000 edges is beyond the limit"):
        load("g.dot", f"graph {{ {{{left}}} -- {{{right}}} }}")

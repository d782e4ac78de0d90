"""Generated graphs survive every format, and damaged files give a graph or an `InputError`."""

import json
import os
import random
import re
from functools import partial

import networkx as nx
import pytest

import cholla
from cholla.graphs.detection import FORMATS

DAMAGES = int(os.environ.get("CHOLLA_FUZZ", "10"))


def text(make):
    return lambda graph, path: path.write_text(make(graph), encoding="utf-8")


def lines(template, head=lambda graph: ""):
    return text(lambda g: head(g) + "".join(template.format(*e) for e in g.edges(data="weight")))


def rows(make, head=lambda graph: ""):
    return text(lambda g: head(g) + "".join(make(v, list(map(str, g[v]))) + "\n" for v in g))


def counts(template):
    return lambda graph: template.format(n=len(graph), m=graph.number_of_edges())


def matrix(graph):
    cells = [["", *graph], *([a, *(int(b in graph[a]) for b in graph)] for a in graph)]
    return "".join(",".join(map(str, row)) + "\n" for row in cells)


FROM_0, FROM_1, WORD = (lambda v: v), (lambda v: v + 1), (lambda v: f"bø{v}")
TUPLE, SPACED = (lambda v: (v // 3, (f"x{v % 3}", 0))), (lambda v: f"Old Town {v}")
SIMPLE, ANY = [FROM_0, WORD], [FROM_0, WORD, TUPLE]
MARKET = "%%MatrixMarket matrix coordinate integer general\n{n} {n} {m}\n"
# Each has its format, its writer, and the names that it can hold.
WRITERS = {
    "edges": ("edgelist", nx.write_edgelist, ANY),
    "bare edges": ("edgelist", partial(nx.write_edgelist, data=False), ANY),
    "weighted edges": ("edgelist", nx.write_weighted_edgelist, ANY),
    "edges with commas": ("csv", partial(nx.write_edgelist, delimiter=","), [*ANY, SPACED]),
    "csv": ("headed", lines('{2},"{0}","{1}"\n', counts("km,from,to\n")), [*ANY, SPACED]),
    "tsv": ("tsv", lines("{}\t{}\t{}\n"), [*ANY, SPACED]),
    "adjlist": ("adjlist", nx.write_adjlist, ANY),
    "adjlist with commas": ("adjlist", rows(lambda v, ns: ",".join([str(v), *ns])), ANY),
    "adjlist with colons": ("adjlist", rows(lambda v, ns: f"{v}: {', '.join(ns)}"), SIMPLE),
    "multiline": ("multiline-adjlist", nx.write_multiline_adjlist, [*ANY, SPACED]),
    "matrix": ("matrix", text(matrix), SIMPLE),
    "gexf": ("gexf", nx.write_gexf, [*ANY, SPACED]),
    "graphml": ("graphml", nx.write_graphml, [*ANY, SPACED]),
    "gml": ("gml", nx.write_gml, [FROM_0]),
    "dot": ("dot", lambda graph, path: nx.nx_agraph.write_dot(graph, str(path)), [*ANY, SPACED]),
    "json": ("json", text(lambda g: json.dumps(nx.node_link_data(g, edges="links"))), SIMPLE),
    "python list": ("python", text(lambda g: str(list(g.edges(data=True)))), [*ANY, SPACED]),
    "python dictionary": ("python", text(lambda g: str(nx.to_dict_of_lists(g))), ANY),
    "graph6": ("graph6", nx.write_graph6, [FROM_0]),
    "sparse6": ("graph6", nx.write_sparse6, [FROM_0]),
    "pajek": ("pajek", nx.write_pajek, [FROM_1]),
    "dimacs": ("dimacs", lines("e {} {}\n", counts("p edge {n} {m}\n")), [FROM_1]),
    "mtx": ("mtx", lines("{} {} {}\n", counts(MARKET)), [FROM_1]),
    "metis": ("metis", rows(lambda v, ns: " ".join(ns), counts("{n} {m}\n")), [FROM_1]),
    "tgf": ("tgf", lines("{} {}\n", lambda g: "".join(f"{v} A b\n" for v in g) + "#\n"), SIMPLE),
    "sif": ("sif", lines("{} pp {}\n"), SIMPLE),
}
BY_NAME_ONLY = {"matrix", "sif", "adjlist with commas"}


def generated(seed, names):
    dice = random.Random(seed)
    n = dice.randint(5, 12)
    graph = nx.empty_graph(n)
    edges = [(v, dice.randrange(v)) for v in range(1, n)]
    edges += [dice.sample(range(n), 2) for _ in range(dice.randint(0, n))]
    graph.add_weighted_edges_from((a, b, dice.randint(1, n)) for a, b in edges)
    return nx.relabel_nodes(graph, names[seed % len(names)])


def shape(graph):
    return set(map(str, graph)), {frozenset(map(str, edge)) for edge in graph.edges}


def test_every_format_has_a_writer():
    assert {format for format, _, _ in WRITERS.values()} == set(FORMATS)


@pytest.mark.parametrize("kind", WRITERS)
def test_what_is_written_is_read_back(tmp_path, kind):
    format, write, names = WRITERS[kind]
    for seed in range(6 + DAMAGES // 100):
        graph = generated(seed, names)
        write(graph, tmp_path / "g")
        assert shape(cholla.load_graph(tmp_path / "g", format=format)) == shape(graph), seed
        try:
            found = shape(cholla.load_graph(tmp_path / "g"))
        except cholla.InputError as error:
            found = str(error)
        excused = kind in BY_NAME_ONLY and f"--format {format}" in found
        if (tmp_path / "g").read_bytes().startswith(b"0\t1\t2\n"):  # pandas' header
            excused = "the numbers of the columns" in found
        assert excused or found == shape(graph), seed


@pytest.mark.parametrize("rows", ["0 pp 1\n0 pp 3\n1 pp 2\n", "0 pp 1\n0 pp 2\n"])
def test_a_relation_between_numbers_is_not_taken_for_a_hub(tmp_path, rows):
    (tmp_path / "g").write_text(rows)
    with pytest.raises(cholla.InputError, match="--format sif"):
        cholla.load_graph(tmp_path / "g")


PIECES = [
    *"\"'()[]{}<>#%*,;:|=&\\-. \t\n0",
    "",
    "-1",
    "1e999",
    "nan",
    "9" * 30,
    "9" * 5000,
    "²",
    "é",
]


def damaged(content, dice):
    parts = re.findall(r"\w+|\W", content)
    for _ in range(dice.randint(1, 4)):
        at, other = dice.randrange(len(parts) + 1), dice.randrange(len(parts) + 1)
        piece = dice.choice([[dice.choice(PIECES)], parts[other : other + dice.randint(0, 9)]])
        parts[at : at + dice.choice([0, 0, 1, 1, 1, 5, len(parts)])] = piece
    return "".join(parts)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_damaged_file_gives_a_graph_or_an_input_error(tmp_path, kind):
    format, write, names = WRITERS[kind]
    path, dice, whole = tmp_path / "g", random.Random(f"damage {kind}"), []
    for seed in range(4):
        write(generated(seed, names), path)
        whole.append(path.read_text(encoding="utf-8"))
    for _ in range(DAMAGES):
        path.write_text(damaged(dice.choice(whole), dice), encoding="utf-8")
        try:
            graph = cholla.load_graph(
                path, format=dice.choice([None, format, dice.choice([*FORMATS])])
            )
        except cholla.InputError:
            continue
        assert (len(graph) > 0, graph.is_directed(), nx.number_of_selfloops(graph)) == (
            True,
            False,
            0,
        )

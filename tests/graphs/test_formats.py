"""A file is read as what it is, or refused by name; and reports say how a table was read."""

import json
from pathlib import Path

import networkx as nx
import pytest

import cholla
from cholla.graphs import limits


def spelt(graph):
    return " ".join(sorted("-".join(sorted(edge)) for edge in graph.edges))


@pytest.mark.parametrize(
    ("name", "text", "edges"),
    [
        ("g", "(0, 1) (1, 1)\n", "(0, 1)-(1, 1)"),
        ("g", "edges = [\n  ('a', 'b'),  # first\n  ('b', 'c', 2),\n]\n", "a-b b-c"),
        ("g", "(1, 2)\n(2, 3)\n", "1-2 2-3"),
        ("g", "{'a': ['b', 'c']}", "a-b a-c"),
        ("g", "a b c\nb c\nc\n", "a-b a-c b-c"),
        ("g", "a: b c\nb: a\nc: a\n", "a-b a-c"),
        ("g.adjlist", "1 2 3\n3 4 5\n", "1-2 1-3 3-4 3-5"),
        ("g.adjlist", "1 2 3\n1 3 4\n", "1-2 1-3"),
        ("g", "1 2 3\n2 3 4\n3 4 1\n4 1 3\n", "1-2 1-4 2-3 3-4"),
        ("g.adjlist", "a,b,c\nb\nc\n", "a-b a-c"),
        ("g.graph", "1 2\n2 3\n", "1-2 2-3"),
        ("g.graph", "% c\n3 2 011\n7 2 9\n7 1 9 3 4\n7 2 4\n", "1-2 2-3"),
        ("g", "1 Old Town\n2\n#\n1 2 a road\n", "1-2"),
        ("g", "1 2\n#\n2 3\n", "1-2 2-3"),
        ("g.sif", "a pd b c\n", "a-b a-c"),
        ("g.csv", "From Name,To Name,From,To\nx,x,1,2\n", "1-2"),
        ("g.csv", "port,src_ip,dst_ip\nssh,a,b\nssh,b,c\n", "a-b b-c"),
        ("g.csv", "CityA,CityB\nx,y\n", "x-y"),
        ("g.csv", "Elm Road 1,5\nOak Lane 2,5\n", "5-Elm Road 1 5-Oak Lane 2"),
        ("g.csv", "a b 0,5\nb c 1,5\nc d 2,5\n", "a-b b-c c-d"),
        ("g.csv", "a,b,fibre\na,c\n", "a-b a-c"),
        ("g", "a b\n#b c\nc a\n", "a-b a-c"),
        ("g", "Lee, K\t1\nMay, J\t1\n", "1-Lee, K 1-May, J"),
        ("g", "0,0\t0,1\n0,1\t1,1\n", "0,0-0,1 0,1-1,1"),
        ("g", "fe80:: fe80::1\n", "fe80::-fe80::1"),
    ],
)
def test_what_is_clear_is_read(load, name, text, edges):
    assert spelt(load(name, text)) == edges


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("x,y,z\ny,w\n", {"adjlist": "w-y x-y x-z", "edgelist": "w-y x-y"}),
        ("1 2 4\n2 1 3\n3 2 4\n4 1 3\n", {"adjlist": "1-2 1-4 2-3 3-4"}),
        ("x\ty,z\ny\tx\nz\tx\n", {"adjlist": "x-y x-z"}),
        ("x\ty;z\ny\tw\n", {"adjlist": "w-y x-y x-z"}),
        ("n1,n2,n3\nn2,n4,n5\n", {"adjlist": "n1-n2 n1-n3 n2-n4 n2-n5"}),
        ("x: y z\n", {"adjlist": "x-y x-z"}),
        ("4;3\n1;2\n1;3\n1;4\n", {"headed": "1-2 1-3 1-4", "edgelist": "1-2 1-3 1-4 3-4"}),
        ("x,y,z\n0,2,0\n2,0,1\n0,1,0\n", {"matrix": "x-y y-z"}),
        ("x 0 1 0\ny 1 0 1\nz 0 1 0\n", {"matrix": "x-y y-z"}),
        ("x\tbinds\ty\ny\tbinds\tz\n", {"sif": "x-y y-z"}),
        ("1 pp 2\n2 pp 3\n3 pp 1\n", {"sif": "1-2 1-3 2-3"}),
        ("x y\n#go x\n", {"edgelist": "x-y"}),
        ("x,y\n#go,x\n", {"edgelist": "x-y", "csv": "#go-x x-y"}),
        ("from,to\nto,x\n", {"headed": "to-x", "edgelist": "from-to to-x"}),
        ("Elm Road 1,5\n", {"csv": "5-Elm Road 1", "edgelist": "Elm-Road"}),
        ("1 2\n2 1\n3 1\n#\n1 3\n", {"tgf": "1-3", "edgelist": "1-2 1-3"}),
        ("a,b\t1\nb,c\t1\nc,a\t1\n", {"tabs": "1-a,b 1-b,c 1-c,a"}),
        ("a,b;1\nb,c;2\n", {"semicolons": "1-a,b 2-b,c"}),
        ("a,b\t0.5\na,c\t0.5\n", {"tabs": "0.5-a,b 0.5-a,c"}),
        ("1,2\t7\n1,3\t7\n", {"tabs": "1,2-7 1,3-7"}),
        ("link(x y)\n", {"edgelist": "link(x-y)"}),
    ],
)
def test_a_doubt_names_the_formats_that_settle_it(load, text, readings):
    for format, edges in readings.items():
        with pytest.raises(cholla.InputError, match=f"--format {format}"):
            load("g", text)
        assert spelt(load("g", text, format)) == edges


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g", "LEDA.GRAPH\nstring\nint\n", "LEDA"),
        ("g", "DL n=2\nformat = edgelist1\ndata:\n1 2\n", "UCINET"),
        ("g", "graph TD\n  A --> B\n", "Mermaid"),
        ("g", "edges:\n  - [a, b]\n", "YAML"),
        ("g.yml", "a: b\n", "YAML"),
        ("g.json", '{"source": 1, "target": 2}\n{"source": 2, "target": 3}\n', "JSON Lines"),
        ("g", "<!DOCTYPE html>\n<html lang=en>", "HTML"),
        ("g", "nodedef>name VARCHAR,label VARCHAR\na,b\n", "GDF"),
        ("g", "| a | b |\n|---|---|\n| 1 | 2 |\n", "Markdown"),
        ("g", "EdgeView([(0, 1), (1, 2)])", "no whole name"),
        ("g", "e1,x,y\ne2,y,z\n", "third column may hold vertices"),
        ("g", "Elm Road Oak Lane {}\n", "4 words"),
        ("g.metis", "3 2\n2\n1 3\n1\n", "at both ends"),
        ("g.gexf", "<gexf><graph>", "not valid XML"),
        ("g.gexf", "<gexf/>", "not valid GEXF"),
    ],
)
def test_another_format_is_refused_by_name(load, name, text, message):
    with pytest.raises(cholla.InputError, match=message):
        load(name, text)


def test_a_format_overrides_the_extension(load):
    assert spelt(load("g.gml", "a b\n", "EdgeList")) == "a-b"
    with pytest.raises(cholla.InputError, match="unknown format 'excel'; choose from adjlist"):
        load("g", "a b\n", "excel")


@pytest.mark.parametrize("row", ["{},{}\n", '"a {}" "a {}"\n', "({}, 0) ({}, 0)\n"])
def test_vertices_are_counted_before_the_rows_are_built(load, monkeypatch, row):
    monkeypatch.setattr(limits, "MOST_VERTICES", 10)
    path = [row.format(v, v + 1) for v in range(10)]
    assert spelt(load("g", "".join(path[:9]))).count("-") == 9
    with pytest.raises(cholla.InputError, match="number of its vertices is beyond the limit of 10"):
        load("g", "".join(path))


@pytest.mark.parametrize(
    "command",
    [
        "solve g",
        "run --graph g",
        "check --protocol bfs --start clean --seeds 1 --jobs 1 --graph g",
        "stress --examples 1 --jobs 1 --graph g",
        "sweep --seeds 1 --jobs 1 --out rows.csv --graph g",
    ],
)
def test_every_command_takes_a_format_and_says_how_it_read(cli, command):
    Path("g").write_text("# links\nfrom,to,owner\nto,x,ann\n")
    assert cli(*command.split()).exit_code == 2
    done = cli(*command.split(), "--format", "headed")
    assert done.stdout.endswith(
        " as a table cut at commas; header on line 2; edges from 'from' and 'to'; ignored 'owner'\n"
    )


WEIGHTED = """
from cholla import EdgeInput, Integer
from cholla.scenarios.protocol_source import load_protocol

class Costly(type(load_protocol("bfs"))):
    cost = EdgeInput(Integer(1, 9))
"""


@pytest.mark.parametrize(
    ("text", "ending"),
    [
        ("from,to,cost,km\na,b,1,2\n", "inputs from 'cost'; ignored 'km'"),
        ("a b 1 2\n", "inputs from column 3; ignored column 4"),
        ("a b {'cost': 1}\n", "inputs from 'cost'; ignored nothing"),
    ],
)
def test_a_column_that_is_an_input_is_not_ignored(cli, text, ending):
    Path("costly.py").write_text(WEIGHTED)
    done = cli("run", "--graph", "-", "--protocol", "costly.py:Costly", "--json", stdin=text)
    assert (json.loads(done.stdout)["notices"], done.stderr[-len(ending) - 1 : -1]) == ([], ending)


def test_a_stored_format_holds_for_its_own_graph_only(tmp_path):
    stored = Path(__file__).parents[1] / "stored" / "graph-format"
    result = cholla.run(stored / "scenario.toml", trace=tmp_path / "t")
    assert (result.m, "graph_format" in (tmp_path / "t").read_text()) == (4, False)
    assert [row.m for row in cholla.sweep(stored / "sweep.toml", jobs=1).rows] == [4]
    nx.write_gml(nx.path_graph(3), tmp_path / "other.gml")
    assert cholla.run(stored / "scenario.toml", graph=tmp_path / "other.gml").m == 2

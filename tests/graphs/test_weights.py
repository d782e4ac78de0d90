"""A file's weights reach the protocol as its author meant them, or the file is refused."""

import json
from fractions import Fraction
from itertools import product
from pathlib import Path

import networkx as nx
import pytest

import cholla
from cholla.scenarios.running import Run

SQUARE = {"ab": 4, "bc": 2, "cd": 7, "ad": 3}


@pytest.fixture
def read(tmp_path):
    def read(text, name="g.txt", **keys):
        (tmp_path / name).write_text(text, encoding="utf-8")
        run = Run(cholla.Scenario(tmp_path / name, protocol="shortest-paths", **keys))
        names, values = run.instance.network.name, run.instance.input_values["weight"]
        weights = {"".join(sorted(map(names, ends))): w for ends, w in values.items()}
        return weights, " ".join(run.notices)

    return read


def table(header, row, separator=" "):
    rows = (
        row.format(a=ends[0], b=ends[1], w=w, i=i) for i, (ends, w) in enumerate(SQUARE.items())
    )
    return "\n".join([header, *rows]).replace(" ", separator).lstrip("\n") + "\n"


def gexf(declared, *edges):
    nodes = "".join(f'<node id="{v}"/>' for v in "abcd")
    links = "".join(
        f'<edge id="{a}{b}" source="{a}" target="{b}"{rest}</edge>'
        for (a, b), rest in zip(SQUARE, edges, strict=True)
    )
    return (
        f'<gexf><graph><attributes class="edge">{declared}</attributes>'
        f"<nodes>{nodes}</nodes><edges>{links}</edges></graph></gexf>"
    )


def value(w):
    return f'><attvalues><attvalue for="0" value="{w}"/></attvalues>'


PAIRS = {"a": [("b", 4), ("d", 3)], "b": [("a", 4), ("c", 2)], "c": [("d", 7)], "d": []}


@pytest.mark.parametrize(
    "text",
    [
        table("# source target time weight", "{a} {b} 1{i} {w}"),
        table("% Columns: u v time Weight\n% ---", "{a} {b} 1{i} {w}"),
        table("# a road map\n# id from to weight", "1{i} {a} {b} {w}"),
        table("#source target lanes weight", "{a} {b} 1 {w}", ","),
        "// i; j; time; weight\n" + table("", "{a} {b} 9 {w}", ";"),
        table("# from to cost", "{a} {b} {w}"),
        table("# edges from A to B", "{a} {b} {w} 1 1"),
        table("0 1 2", "{a} {b} {w}", ","),
        table("0 1 2", "{i} {a} {b} {w}"),
        table("SUID,name,weight", "1{i},{a} (pp) {b},{w}"),
        table("shared name,interaction,weight", "{a} (binds to) {b},binds to,{w}"),
        table("source target weight\nb a 4.0\nd c 7,0", "{a} {b} {w}", ";"),
        str(PAIRS),
        str(PAIRS).replace("'", '"'),
        json.dumps(PAIRS),
        json.dumps({a: dict(pairs) for a, pairs in PAIRS.items()}),
        str({a: [pair[::-1] for pair in pairs] for a, pairs in PAIRS.items()}),
        gexf('<attribute id="0" title="weight" type="short"/>', *map(value, SQUARE.values())),
        gexf('<attribute id="0" type="bigdecimal" title="weight"/>', *map(value, SQUARE.values())),
        gexf(
            '<attribute id="0" title="weight" type="byte"><default>4</default></attribute>',
            *(">", value(2), value(7), value(3)),
        ),
    ],
)
def test_the_weights_are_found(read, text):
    assert read(text)[0] == SQUARE


def test_a_weight_that_gexf_omits_is_one(read):
    text = gexf("", ">", ' weight="2.5">', ">", ">")
    assert read(text)[0] == {"ab": 1, "bc": Fraction(5, 2), "cd": 1, "ad": 1}
    assert "drew" in read(gexf("", *">>>>"))[1]


@pytest.mark.parametrize(
    ("title", "none", "separator"),
    [*product(["", "Depot distances 2\n", "Depots,,,\n\n"], ["inf", "NA", "NaN"], " ,")],
)
def test_a_matrix_is_read_by_name(read, title, none, separator):
    text = title + "0 4 x 3\n4 0 2 x\nx 2 0 7\n3 x 7 0\n".replace("x", none).replace(" ", separator)
    with pytest.raises(cholla.InputError, match="--format matrix"):
        read(text)
    assert read(text, graph_format="matrix")[0] == {"01": 4, "12": 2, "23": 7, "03": 3}


def test_pandas_header_of_numbers_may_be_an_edge(read):
    text = "0,1,2\n0,2,4\n1,2,6\n"
    with pytest.raises(cholla.InputError, match=r"edgelist for an edge, or --format headed"):
        read(text)
    assert read(text, graph_format="headed")[0] == {"02": 4, "12": 6}
    assert read(text, graph_format="edgelist")[0] == {"01": 2, "02": 4, "12": 6}
    assert "--format headed" in read(text.replace(",", " "))[1]


@pytest.mark.parametrize(("first", "name"), [*product([0, 1], ["g.json", "g.txt"])])
@pytest.mark.parametrize("graph", [nx.petersen_graph(), nx.cycle_graph(5), nx.wheel_graph(6)])
def test_lists_of_neighbours_are_no_edges(read, graph, first, name):
    weights, notices = read(json.dumps([[u + first for u in graph[v]] for v in graph]), name)
    assert set(weights) == {"".join(sorted(str(v + first) for v in e)) for e in graph.edges}
    assert "for the neighbours" in notices


def test_one_sided_lists_of_neighbours_need_their_format(read):
    with pytest.raises(cholla.InputError, match=r"neighbours, or an edge.*--format adjlist"):
        read("[[1, 2, 3], [2, 3], [3, 0], [0, 1]]")
    assert len(read("[[1, 2, 3], [2], [], []]", graph_format="adjlist")[0]) == 4
    assert read("[[0, 1, 2], [1, 2, 3], [2, 3, 1], [3, 0, 2]]")[0]["12"] == 3


def test_pairs_that_are_vertices_stay_so(read):
    assert len(read(str(nx.to_dict_of_lists(nx.grid_2d_graph(2, 3))))[0]) == 7


def column(*values, separator="\t"):
    rows = [f"v{i}{separator}v{i + 1}{separator}{value}" for i, value in enumerate(values)]
    return "\n".join([separator.join(["from", "to", "weight"]), *rows])


@pytest.mark.parametrize(
    ("values", "meant", "is_told"),
    [
        (["1.000", "750,0"], [1000, 750], True),
        (["1,000", "2.5"], [1000, "2.5"], True),
        (["1,250", "2,5"], ["1.25", "2.5"], True),
        (["1.250", "2.5"], ["1.25", "2.5"], False),
        (["1.125", "2.500"], ["1.125", "2.5"], False),
        (["1.234.567", "1.000"], [1234567, 1000], True),
        (["1,234.5", "12 000", "1'000"], ["1234.5", 12000, 1000], False),
        (
            ["0,125", "1e3", "0.1234567890123456789"],
            ["0.125", 1000, "0.1234567890123456789"],
            False,
        ),
    ],
)
def test_the_column_shows_its_decimal_mark(read, values, meant, is_told):
    weights, notices = read(column(*values))
    assert (list(weights.values()), bool(notices)) == (list(map(Fraction, meant)), is_told)


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        (column("1,000", "2"), 1000, 1),
        (column("1.000", "750"), 1, 1000),
        (column("1.000", "75", separator=";"), 1, 1000),
        ("from;to;weight;km\nv0;v1;1.000;2,5\nv1;v2;2.000;3", 1, 1000),
    ],
)
def test_a_doubtful_mark_is_refused_with_both_readings(read, text, point, comma):
    both = f"decimal-point for {point}, or --format decimal-comma for {comma}$"
    with pytest.raises(cholla.InputError, match=both):
        read(text)
    assert read(text, graph_format="decimal-point")[0]["v0v1"] == point
    assert read(text, graph_format="headed+decimal-comma")[0]["v0v1"] == comma


@pytest.mark.parametrize(
    ("separator", "mark", "case", "title", "gap"),
    [*product(",;\t| ", ".,", [str.lower, str.upper], ["", "Roads of the county\n"], ["", "\n"])],
)
def test_the_ways_in_which_people_save_a_table(read, separator, mark, case, title, gap):
    quote = '"' if mark == separator else ""
    rows = [case(separator.join(["source", "target", "lanes", "weight"]))]
    rows += [
        separator.join([*ends, "2", f"{quote}{w}{mark}25{quote}"]) for ends, w in SQUARE.items()
    ]
    weights, _ = read(title + f"\n{gap}".join(rows), "g.csv")
    assert weights == {ends: w + Fraction(1, 4) for ends, w in SQUARE.items()}


ROADS = table("source target Length lanes owner", "{a} {b} {w} 1 town", ",")


def test_a_missing_input_lists_what_could_serve(read):
    assert "it has Length, lanes: give one as in --attribute weight=Length" in read(ROADS)[1]
    assert read(ROADS, attribute={"weight": "length"}) == (SQUARE, "")


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gml])
def test_another_letter_case_is_taken_with_a_notice(read, write, tmp_path):
    write(nx.Graph([(*ends, {"Weight": w}) for ends, w in SQUARE.items()]), tmp_path / "g")
    weights, notices = read((tmp_path / "g").read_text())
    assert sorted(weights.values()) == sorted(SQUARE.values())
    assert notices == "took the attribute 'Weight' for the input weight"


@pytest.mark.parametrize(
    ("attribute", "why"),
    [
        ({"weight": "lenght"}, "unknown attribute 'lenght'; did you mean"),
        ({"wieght": "lanes"}, "unknown input 'wieght'; did you mean 'weight'"),
        ({"weight": "owner"}, "'town'"),
        ("length", "must be a table"),
    ],
)
def test_a_wrong_attribute_is_named(read, attribute, why):
    with pytest.raises(cholla.InputError, match=why):
        read(ROADS, attribute=attribute)


def test_a_chosen_attribute_replaces_the_weight_everywhere_and_only_in_a_copy(read):
    with pytest.raises(cholla.InputError, match="edge b - c has no value"):
        read("from,to,weight,km\na,b,1,5\nb,c,2,", attribute={"weight": "km"})
    graph = nx.Graph([(0, 1, {"weight": 1, "km": 5})])
    assert cholla.load_graph(graph, attribute={"weight": "km"})[0][1]["weight"] == 5
    assert graph[0][1]["weight"] == 1


@pytest.mark.parametrize(
    "command",
    [["run"], ["check"], ["stress", "--examples", 3], ["sweep", "--out", "o.csv", "--seeds", 1]],
)
def test_each_command_takes_the_option(cli, command):
    Path("roads.csv").write_text(ROADS)
    words = (*command, "--graph", "roads.csv", "--protocol", "shortest-paths", "--json")
    done = cli(*words, "--attribute", "weight=Length")
    assert (done.exit_code, "drew" in done.stdout) == (0, False)
    assert "inputs from 'Length'; ignored 'lanes', 'owner'" in done.stderr
    assert cli(*words, "--attribute", "length=lanes").exit_code == 2


def test_a_saved_scenario_holds_the_chosen_values(tmp_path):
    (tmp_path / "roads.csv").write_text(ROADS)
    keys = 'graph = "roads.csv"\nprotocol = "shortest-paths"\nattribute = { weight = "length" }'
    (tmp_path / "s.toml").write_text(f"format = 1\n{keys}")
    result = cholla.run(tmp_path / "s.toml", trace=tmp_path / "t")
    cholla.save_scenario(result.scenario, tmp_path / "s.toml")
    (tmp_path / "roads.csv").unlink()
    assert cholla.run(tmp_path / "s.toml").digest == result.digest
    assert cholla.replay(tmp_path / "t").digest == result.digest


def test_a_vertex_called_root_gets_a_notice_unless_it_leads(read):
    text = "graph { root -- p1 -- p2 }"
    assert "the leader is p1; for the vertex root, give --leader root" in read(text)[1]
    assert "--leader" not in read(text, leader="p2")[1] + read(text.replace(" p", " s"))[1]


def test_sndlib_is_named(read):
    with pytest.raises(cholla.InputError, match="looks like SNDlib"):
        read("# network\n\nNODES (\n  A ( 1 2 )\n)\n")

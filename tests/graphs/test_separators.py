"""A name may hold any separator but the one in use. It is never cut there in silence."""

import re
from itertools import permutations, product

import pytest

import cholla

SEPARATORS = {" ": "spaces", ",": "commas", ";": "semicolons", "|": "bars", "\t": "tabs"}
PAIRS = [(used, inside) for used, inside in permutations(SEPARATORS, 2) if inside != "\t"]
PLACES = [("Lyon", "+FR1"), ("Bern", "+CH2"), ("Graz", "+AT3"), ("Nice", "+FR4"), ("Metz", "+FR5")]
SHAPES = {
    "ring": [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)],
    "star": [(0, 1), (0, 2), (0, 3), (0, 4)],
    "two sides": [(0, 2), (0, 3), (1, 3), (1, 4)],
}
MAP = "Lyon,+FR1 Bern,+CH2 2\nBern,+CH2 Graz,+AT3 3.5\nGraz,+AT3 Lyon,+FR1 1\n"


def edges_of(graph):
    return set(map(frozenset, graph.edges))


def spelt(graph):
    return " / ".join(sorted("-".join(sorted(edge)) for edge in graph.edges))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("used", "inside"), PAIRS)
def test_a_table_is_read_right_or_its_separator_is_asked_for(load, used, inside, shape):
    values = [[], ["2"], ["fibre"], *([["2,5"]] if used != "," else [])]
    for marked, value, is_headed in product([1, 3, 5], values, [False, True]):
        names = [(inside if v < marked else "_").join(place) for v, place in enumerate(PLACES)]
        edges = [(names[a], names[b]) for a, b in SHAPES[shape]]
        header = [["source", "target", "weight"][: 2 + len(value)]] if is_headed else []
        text = "\n".join(map(used.join, header + [[*edge, *value] for edge in edges]))
        right = set(map(frozenset, edges))
        assert edges_of(load("g", text, SEPARATORS[used])) == right, text
        try:
            found = edges_of(load("g", text))
        except cholla.InputError as error:
            found = re.findall(r"--format (\w+)", str(error))
        may_ask = shape != "ring" and not is_headed
        assert found == right or (may_ask and SEPARATORS[used] in found), text


@pytest.mark.parametrize(
    ("name", "format"), [("g.intra", None), ("g.csv", None), ("g", "edgelist"), ("g", "spaces")]
)
def test_a_map_of_routers_keeps_its_names_and_weights(load, name, format):
    graph = load(name, MAP, format)
    assert (len(graph), graph["Bern,+CH2"]["Graz,+AT3"]) == (3, {"weight": "3.5"})
    assert "cut at spaces" in graph.graph["reading"]["how"]


@pytest.mark.parametrize(
    ("name", "text", "edges"),
    [
        ("g", "0,0 0,1\n0,1 1,1\n", "0,0-0,1 / 0,1-1,1"),
        ("g", "a,b,10 km\nb,c,5 km\n", "a-b / b-c"),
        ("g.csv", "a,b,main road\na,c,side road\n", "a-b / a-c"),
        ("g", "a, b\na, c\n", "a-b / a-c"),
        ("g", "a | b\na | c\n", "a-b / a-c"),
        ("g", "a;b;1,5\na;c;2,5\n", "a-b / a-c"),
        ("g", "Doe, J;Roe, R\nDoe, J;Poe, E\n", "Doe, J-Poe, E / Doe, J-Roe, R"),
        ("g", "Ann Lee,Big Oak\nBo Ek,Big Oak\n", "Ann Lee-Big Oak / Big Oak-Bo Ek"),
        ("g", '"a, x" "b, y"\n"a, x" "c, z"\n', "a, x-b, y / a, x-c, z"),
        ("g", "Our map\nid from to\n1 a,x b,y\n2 a,x c,z\n", "a,x-b,y / a,x-c,z"),
    ],
)
def test_what_is_clear_is_read(load, name, text, edges):
    assert spelt(load(name, text)) == edges


def test_a_long_table_may_have_notes_of_several_lines(load):
    rows = (f'{v},{v + 1},"a b, c\nb c, d\nc d, e"\n' for v in range(700))
    assert len(load("g", "".join(rows))) == 701


def test_a_doubt_shows_each_reading(load):
    with pytest.raises(cholla.InputError) as refusal:
        load("g", "hub Lyon,FR\nhub Nice,FR\n")
    assert str(refusal.value).endswith(
        "line 1 may be cut at commas or at spaces. Give --format commas for an edge from "
        "'hub Lyon' to 'FR', or --format spaces for an edge from 'hub' to 'Lyon,FR'"
    )


@pytest.mark.parametrize(
    ("text", "given", "advised", "edges"),
    [
        ("a;1,b;2\na;1,c;3\n", "csv", "csv+commas", "a;1-b;2 / a;1-c;3"),
        ("x,1 y,2\na,x b,y\na,x c,z\n", "headed", "headed+spaces", "a,x-b,y / a,x-c,z"),
        ("a,x b,y c,z\nb,y c,z\nc,z\n", "adjlist", "adjlist+spaces", "a,x-b,y / a,x-c,z / b,y-c,z"),
        ("from to\nto a,x\n", "spaces", "headed+spaces", "a,x-to"),
        ("a|b\n#c|a\n", None, "csv+bars", "#c-a / a-b"),
    ],
)
def test_advice_keeps_what_is_settled(load, text, given, advised, edges):
    with pytest.raises(cholla.InputError, match=re.escape(f"--format {advised} ")):
        load("g", text, given)
    assert spelt(load("g", text, advised)) == edges


@pytest.mark.parametrize(
    ("text", "format", "edges"),
    [
        ("a a,b\nb a\n", "spaces", "a-a,b / a-b"),
        ("a a,b\n", "adjlist+spaces", "a-a,b"),
        ("a,x b,y\n0 1\n1 0\n", "matrix+spaces", "a,x-b,y"),
        ("a x;likes;b y\n", "semicolons+sif+decimal-comma", "a x-b y"),
        ("sep=;\na;x|b\n", "Bars", "a;x-b"),
    ],
)
def test_a_stated_separator_is_the_only_one(load, text, format, edges):
    assert spelt(load("g", text, format)) == edges


@pytest.mark.parametrize(
    ("text", "format", "message"),
    [
        (MAP, "spaces+commas", "cannot be both spaces and commas"),
        (MAP, "gml+spaces", "gml has no cells"),
        (MAP + "Nice,+FR4\n", None, "may be cut at commas or at spaces"),
        (MAP + "Nice,+FR4\n", "spaces", "line 4: an edge needs two vertices"),
    ],
)
def test_what_cannot_be_cut_is_refused(load, text, format, message):
    with pytest.raises(cholla.InputError, match=message):
        load("g", text, format)

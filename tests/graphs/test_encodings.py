"""Text is UTF-8, or is refused with that advice. XML is in the encoding that it declares."""

import gzip
import unicodedata

import networkx as nx
import pytest

import cholla

TABLE = 'from;to\r"Århus #1";"Køge, Syd"\r'
SCENARIO = 'format = 1\r\ngraph = [["å", "b"]]'
SWEEP = 'format = 1\r\n# Køge\r\ngraphs = ["path:n=2"]\r\nseeds = 1'
BODY = '<node id="{0}"/><node id="b"/>', '<edge id="e" source="{0}" target="b"/>'
XML = {
    "graphml": "<graphml><graph>{}{}</graph></graphml>".format(*BODY),
    "gexf": '<gexf xmlns="urn:x"><graph><nodes>{}</nodes><edges>{}</edges></graph></gexf>'.format(
        *BODY
    ),
}


def document(format, name, declared):
    return f'<?xml version="1.0" encoding="{declared}"?>\n' + XML[format].format(name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_utf8_is_read(load, tmp_path, encoding):
    assert set(load("g.csv", TABLE.encode(encoding))) == {"Århus #1", "Køge, Syd"}
    (tmp_path / "s.toml").write_bytes(SCENARIO.encode(encoding))
    assert cholla.run(tmp_path / "s.toml").output == {"å", "b"}
    (tmp_path / "s.toml").write_bytes(SWEEP.encode(encoding))
    assert [row.n for row in cholla.sweep(tmp_path / "s.toml", jobs=1).rows] == [2]


@pytest.mark.parametrize("encoding", ["cp1252", "mac-roman", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(
    ("read", "text"),
    [(cholla.load_graph, TABLE), (cholla.load_scenario, SCENARIO), (cholla.sweep, SWEEP)],
)
def test_any_other_encoding_is_refused(tmp_path, read, text, encoding):
    (tmp_path / "file").write_bytes(text.encode(encoding))
    with pytest.raises(cholla.InputError, match="save it as UTF-8"):
        read(tmp_path / "file")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\rb,c\rd,Омск".encode("cp1251"), "line 3 is not valid UTF-8"),
        (b"\xef\xbb\xbfa,b\n\xe5,b\n", "line 2 is not valid UTF-8"),
        ("a,b\n".encode("utf-16-le"), "zero bytes; save it as UTF-8"),
    ],
)
def test_a_refusal_says_where_or_why(load, content, message):
    with pytest.raises(cholla.InputError, match=message):
        load("g", content)


def test_a_saved_scenario_opens_whatever_its_names(tmp_path):
    names = ["Омск", "\ufeffKøge", "e\u0301", "\r\n\0\x1a"]
    cholla.save_scenario(cholla.Scenario(nx.path_graph(names)), tmp_path / "s.toml")
    assert set(cholla.load_scenario(tmp_path / "s.toml").graph) == set(names)


@pytest.mark.parametrize("format", XML)
@pytest.mark.parametrize(
    ("name", "declared", "encoding"),
    [
        ("Омск", "windows-1251", "cp1251"),
        ("Омск", "UTF-16", "utf-16"),
        ("Омск", "UTF-16", "utf-16-be"),
        ("Køge", "ISO-8859-1", "latin-1"),
        ("Køge", "ISO-8859-1", "utf-8-sig"),
        ("A\u030arhus", "UTF-8", "utf-8"),
    ],
)
def test_xml_is_decoded_by_its_parser(load, format, name, declared, encoding):
    content = document(format, name, declared).encode(encoding)
    graphs = [load(file, content) for file in (f"g.{format}", "g.xml", "g")]
    graphs.append(load("g.csv.gz", gzip.compress(content), format))
    assert [set(graph) for graph in graphs] == [{unicodedata.normalize("NFC", name), "b"}] * 4


@pytest.mark.parametrize("format", XML)
@pytest.mark.parametrize(
    ("declared", "encoding"),
    [("UTF-8", "cp1251"), ("UTF-16", "utf-8"), ("Shift_JIS", "shift-jis"), ("none", "utf-8")],
)
def test_xml_that_its_parser_cannot_decode_is_refused(load, format, declared, encoding):
    with pytest.raises(cholla.InputError, match="save it as UTF-8"):
        load("g", document(format, "Омск", declared).encode(encoding))


@pytest.mark.parametrize("format", XML)
def test_entities_are_refused_in_utf16_too(load, format):
    text = '<!DOCTYPE a [<!ENTITY b "c">]>' + XML[format].format("&b;")
    with pytest.raises(cholla.InputError, match="entities"):
        load(f"g.{format}", text.encode("utf-16"))

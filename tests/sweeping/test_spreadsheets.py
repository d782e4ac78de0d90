"""A sweep's file after a spreadsheet has saved it."""

import csv

import networkx as nx
import pytest

import cholla


def sweep(path, seeds):
    graph = nx.path_graph(3)
    graph.name = "Køge; a, b"
    return cholla.sweep(graph, protocols="bfs", seeds=seeds, jobs=1, out=path)


def table_of(path, encoding="utf-8", delimiter=","):
    with path.open(encoding=encoding, newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))


def save(path, table, encoding="utf-8", **dialect):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(table)


@pytest.mark.parametrize(
    ("delimiter", "encoding", "quoting"),
    [
        (";", "utf-8-sig", csv.QUOTE_MINIMAL),
        (";", "cp1252", csv.QUOTE_ALL),
        ("\t", "utf-8", csv.QUOTE_MINIMAL),
    ],
)
def test_it_resumes_in_its_own_dialect(tmp_path, delimiter, encoding, quoting):
    whole, path = sweep(tmp_path / "whole.csv", 3), tmp_path / "s.csv"
    table = table_of(tmp_path / "whole.csv")
    blank = [""] * len(table[0])
    save(path, [*table[:2], blank], encoding, delimiter=delimiter, quoting=quoting)
    assert cholla.load_sweep(path).rows == whole.rows[:1]
    resumed = sweep(path, 3)
    assert (resumed.rows, resumed.notices) == (whole.rows, ())
    assert table_of(path, encoding, delimiter) == [*table[:2], blank, *table[2:]]
    assert path.read_bytes().count(b"\r\n") == 5


@pytest.mark.parametrize("digest", ["1.23457E+15", "1,23457E+15", "12345678901234", "#NUM!"])
def test_a_digest_that_became_a_number_gets_a_notice(tmp_path, digest):
    sweep(path := tmp_path / "s.csv", 2)
    table = table_of(path)
    table[1][table[0].index("digest")] = digest
    save(path, table, delimiter=";")
    for result in (cholla.load_sweep(path), sweep(path, 3)):
        (notice,) = result.notices
        assert f"in 1 row, the digest has become a number such as {digest}," in notice

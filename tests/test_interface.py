"""Whatever a release offered is still there: names, arguments, flags and JSON keys."""

from pathlib import Path

import pytest

import cholla
from tests.interface import interface, python_names

LISTS = sorted((Path(__file__).parent / "stored/interface").glob("*.txt"))


@pytest.fixture(scope="module")
def offered():
    return set(interface())


@pytest.mark.parametrize("stored", LISTS, ids=lambda path: path.stem)
def test_nothing_that_a_release_offered_is_gone(stored, offered):
    assert [line for line in stored.read_text().splitlines() if line not in offered] == []


def test_a_lost_argument_would_be_noticed(monkeypatch):
    monkeypatch.setattr(cholla, "solve", lambda network: None)
    assert "cholla.solve(graph=)" in set(LISTS[0].read_text().splitlines()) - set(python_names())

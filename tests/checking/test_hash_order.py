"""A proof must hold in every Python process, whatever order its sets of strings have."""

import attrs
import pytest

import cholla
from cholla.checking import hash_order

COLOURS = ("red", "green", "blue", "amber", "violet", "white")


@attrs.frozen
class Paint:
    colour: str = cholla.register(cholla.Choice(*COLOURS))


class Lowest(cholla.Protocol):
    registers, daemons = Paint, ("central",)

    def choose(self, free):
        return min(free)

    def rule(self, view):
        taken = {other.colour for other in view.neighbours.values()}
        return Paint(self.choose(set(COLOURS) - taken)) if view.own.colour in taken else view.own

    def legitimate(self, network, config):
        return all(config[a] != config[b] for a, b in network.edges)


class Popped(Lowest):
    def choose(self, free):
        return free.pop()


class Offered(Lowest):
    def rule(self, view):
        taken = {other.colour for other in view.neighbours.values()}
        free = map(Paint, set(COLOURS) - taken)
        return cholla.any_of(*free) if view.own.colour in taken else view.own


@pytest.fixture(autouse=True)
def one_other_process(monkeypatch):
    monkeypatch.setattr(hash_order, "_SALTS", ("2024",))


def test_a_rule_that_takes_the_first_of_a_set_is_not_proved(monkeypatch):
    monkeypatch.setattr(hash_order, "_SALTS", ("1", "2"))
    result = cholla.check(Popped, "path:n=3")
    assert (result.verdict, result.left_out) == ("undecided", (hash_order.ONLY_IN_ONE_ORDER,))


@pytest.mark.parametrize("protocol", [Lowest, Offered])
def test_a_rule_that_ignores_the_order_is_proved(protocol):
    result = cholla.check(protocol, "path:n=3")
    assert (result.verdict, result.assumed.get("provided")) == ("stabilized", None)


def test_if_no_other_process_answers_the_proof_says_so(monkeypatch):
    monkeypatch.setattr(hash_order, "_IN_THE_OTHER_PROCESS", "raise SystemExit(1)")
    assert cholla.check(Popped, "path:n=3").assumed["provided"] == [hash_order.IGNORES_THE_ORDER]

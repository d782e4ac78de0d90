"""What may stand in a function of formulas, and that each formula waits only for what it reads."""

import functools

import attrs
import pytest

import cholla

COUNT = cholla.Integer(0, 10**6)


@attrs.frozen
class Sums:
    """On a path. Each is too wide to be taken value by value, so only formulas can prove them."""

    before: int = cholla.register(COUNT)
    total: int = cholla.register(COUNT)


def summed(before):
    return before % 1000 + 1


class Counting(cholla.Protocol):
    registers = Sums
    graphs = "path"

    @cholla.formulas
    def rule(self, view):
        left, right = view.neighbours.get(view.predecessor), view.neighbours.get(view.successor)
        before: int = 1 if left is None else summed(left.before)
        return self.built(before, total=before if right is None else right.total % 1000)

    @cholla.formulas
    def built(self, before, spare=0, *, total):
        """The second assignment must not disturb the first."""
        held = before + spare
        first = held
        held = total
        return Sums(first, held)

    def legitimate(self, network, config):
        return all(sums.total == network.n for sums in config.values())


class InOnePiece(Counting):
    def rule(self, view):
        return super().rule(view)


def test_unpacking_is_one_formula_and_each_field_another():
    result = cholla.check(Counting, "path:n=9")
    assert (result.verdict, result.engine) == ("stabilized", "layered")
    assert (result.bound_rounds, result.layers) == (17, {"before": 9, "total": 17})


def test_an_ordinary_rule_is_one_formula():
    result = cholla.check(InOnePiece, "path:n=9")
    assert result.verdict == "undecided"
    assert ", which waits on " in result.left_out[0]
    assert cholla.run("path:n=9", protocol=InOnePiece).stabilized


def test_a_subclass_builds_on_the_formulas_of_its_parent():
    offset = 0

    class Doubled(Counting):
        @cholla.formulas
        def rule(self, view):
            sums = super().rule(view)
            return attrs.evolve(sums, total=sums.total + offset)

    assert cholla.check(Doubled, "path:n=9").bound_rounds == 17


def test_a_wrapper_is_not_taken_for_what_it_wraps():
    class Wrapped(Counting):
        @functools.wraps(Counting.rule)
        def rule(self, view):
            return Sums(0, 0)

    assert cholla.check(Wrapped, "path:n=9").counterexample.problem.kind == "wrong-output"


@attrs.frozen
class Echo:
    done: frozenset = cholla.register(cholla.Set(cholla.Neighbour()))
    sizes: dict = cholla.register(cholla.Map(cholla.Neighbour(), COUNT))


class Sides(cholla.Protocol):
    """On a tree: how many processes lie on my side of each link."""

    registers = Echo
    graphs = "tree"

    @cholla.formulas
    def rule(self, view):
        near, me = view.neighbours, view.id
        done = {link for link in near if all(me in near[u].done for u in near if u != link)}
        sizes = {
            link: 1 + sum(near[u].sizes.get(me, 0) for u in near if u != link) % 1000
            for link in near
            if link in done
        }
        return Echo(**{"done": done, "sizes": sizes})

    def legitimate(self, network, config):
        return all(config[a].sizes[b] + config[b].sizes[a] == network.n for a, b in network.edges)


@pytest.mark.parametrize("graph", ["tree:n=40", "star:n=20"])
def test_each_member_of_a_set_or_map_is_a_variable(graph):
    assert cholla.check(Sides, graph).stabilized


def test_a_statement_that_is_no_formula_is_named():
    class Loops(Counting):
        @cholla.formulas
        def rule(self, view):
            total = 0
            for other in view.neighbours.values():
                total = other.total
            return Sums(0, total)

    with pytest.raises(cholla.InputError, match=r"test_formulas.py:\d+: `for other in .* in rule,"):
        cholla.check(Loops, "path:n=9")


def test_only_a_function_can_be_marked():
    with pytest.raises(TypeError, match="directly above a def"):
        cholla.formulas(functools.cache(summed))

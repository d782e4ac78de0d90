import pytest

import cholla
from cholla.protocols.mutual_visibility import MvsLocal
from cholla.protocols.theory import probes


def network_of(graph):
    return cholla.Network.from_graph(cholla.load_graph(graph))


@pytest.mark.parametrize("graph", ["tree:n=25", "cactus:n=40,seed=1", "lower-bound:m=3"])
def test_the_count_is_what_a_run_holds_at_silence(graph):
    result = cholla.run(graph, protocol="mvs-local", start="clean")
    held = sum(len(offer) for own in result.config.values() for offer in own.offers.values())
    assert probes.estimated_probes(network_of(graph).neighbours) == held


def test_a_sample_of_the_roots_is_near_the_whole(monkeypatch):
    neighbours = network_of("tree:n=400").neighbours
    exact = probes.estimated_probes(neighbours)
    monkeypatch.setattr(probes, "_LEAST_EFFORT", 0)
    assert probes.estimated_probes(neighbours) == pytest.approx(exact, rel=0.1)


@pytest.mark.parametrize(
    "graph", ["tree:n=2000", "friendship:k=2000", "cactus:n=10000,seed=1", "lower-bound:m=300"]
)
def test_what_fits_is_accepted(graph):
    assert MvsLocal().objection(network_of(graph)) is None


def test_a_large_tree_is_refused():
    with pytest.raises(cholla.InputError, match=r"GB, beyond its limit .* mvs1 gives"):
        cholla.run("tree:n=5000", protocol="mvs-local")

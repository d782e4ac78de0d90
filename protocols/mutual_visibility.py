"""The mutual-visibility protocols: their rules, joined to their specification by the oracle."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from protocols.mvs import algorithm1
from protocols.mvs.cycle import REPAIRED
from protocols.theory.canonical import Cactus
from runtime.model import Protocol, View, Violation
from runtime.network import Network

R = TypeVar("R")


def high_degree(network: Network) -> tuple[int, ...]:
    return tuple(v for v, others in network.neighbours.items() if len(others) >= 3)


def _chosen(config: Mapping[int, Any]) -> set[int]:
    return {v for v, registers in config.items() if registers.in_mvs}


class BuildsCanonicalSet(Protocol[R]):
    """The task: on a cactus that is not a simple cycle, output exactly S*."""

    output = "in_mvs"
    graphs = "cactus"
    clamps = True

    def objection(self, network: Network) -> str | None:
        if all(len(others) == 2 for others in network.neighbours.values()):
            return (
                "the graph is a simple cycle. The paper's algorithms assume a cactus that is not "
                "one: each cycle needs a vertex of degree 3 or more. `cholla solve` gives its set"
            )
        return None

    def expected(self, network: Network) -> Mapping[int, bool]:
        canonical = Cactus(network.neighbours).canonical
        return {v: v in canonical for v in network.ids}

    def legitimate(self, network: Network, config: Mapping[int, R]) -> bool | Violation:
        chosen = _chosen(config)
        canonical = {v for v, inside in self.expected(network).items() if inside}
        if chosen == canonical:
            return True
        missing, extra = canonical - chosen, chosen - canonical
        faults = [f"lacks {network.listing(missing)}"] if missing else []
        faults += [f"wrongly has {network.listing(extra)}"] if extra else []
        return Violation(
            f"its output is not S*: it {' and '.join(faults)}", sorted(missing | extra)
        )


class Mvs1(BuildsCanonicalSet[algorithm1.Registers]):
    """Kim and Sudo's Algorithm 1, repaired: S* from one BFS tree."""

    registers = algorithm1.Registers

    def leaders(self, network: Network) -> Sequence[int]:
        return high_degree(network) or network.ids

    def rule(self, view: View[algorithm1.Registers]) -> algorithm1.Registers:
        return algorithm1.algorithm1(view, REPAIRED, algorithm1.Registers)

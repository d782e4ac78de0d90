"""The mutual-visibility protocols, as `Protocol` classes.

Each class takes its rule from `mvs`, and its specification from the oracle in `theory`. This is the
only module in `protocols` that imports both. S* is the canonical maximum mutual-visibility set,
which the oracle computes from the whole graph.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeVar

from cholla.protocols.mvs import algorithm1, algorithm2, local
from cholla.protocols.theory.canonical import Cactus
from cholla.protocols.theory.probes import estimated_probes
from cholla.protocols.theory.visibility import first_blocked_pair
from cholla.runtime.errors import counted
from cholla.runtime.model.formulas import formulas
from cholla.runtime.model.network import Network
from cholla.runtime.model.protocol import Protocol, Violation
from cholla.runtime.model.view import View

R = TypeVar("R")

MOST_MVS2_INSTANCES = 50_000
MOST_PROBES = 5_000_000
_BYTES_FOR_A_PROBE = 300


@lru_cache(maxsize=1)  # every process of mvs2 asks
def high_degree(network: Network) -> tuple[int, ...]:
    """Return the vertices of degree 3 or more. The result is cached, as each process asks."""
    return tuple(v for v, others in network.neighbours.items() if len(others) >= 3)


def _chosen(config: Mapping[int, Any]) -> set[int]:
    return {v for v, registers in config.items() if registers.in_mvs}


class BuildsCanonicalSet(Protocol[R]):
    """The task: on a cactus that is not a simple cycle, output exactly S*."""

    output = "in_mvs"
    graphs = "cactus"
    clamps = True
    expected_name = "S*"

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


class Mvs1(algorithm1.Layers, BuildsCanonicalSet[algorithm1.Registers]):
    """Kim and Sudo's Algorithm 1, repaired: S* from one BFS tree."""

    registers = algorithm1.Registers

    def leaders(self, network: Network) -> Sequence[int]:
        return high_degree(network) or network.ids

    @formulas
    def rule(self, view: View[algorithm1.Registers]) -> algorithm1.Registers:
        return algorithm1.algorithm1(view, self, algorithm1.Registers)


class Mvs1Printed(algorithm1.Layers, BuildsCanonicalSet[algorithm1.PrintedRegisters]):
    """Algorithm 1 as printed. It misses a witness that is the leader."""

    registers = algorithm1.PrintedRegisters
    origin_blocks = ties_by_position = True

    def leaders(self, network: Network) -> Sequence[int]:
        return high_degree(network) or network.ids

    @formulas
    def rule(self, view: View[algorithm1.PrintedRegisters]) -> algorithm1.PrintedRegisters:
        return algorithm1.algorithm1(view, self, algorithm1.PrintedRegisters)

    def legitimate(
        self, network: Network, config: Mapping[int, algorithm1.PrintedRegisters]
    ) -> bool | Violation:
        """Accept, as the paper does, any maximum set that has no articulation point."""
        chosen, cactus = _chosen(config), Cactus(network.neighbours)
        if inside := [v for v in chosen if v in cactus.articulation_points]:
            return Violation(
                f"its output has articulation points: {network.listing(inside)}", inside
            )
        if pair := first_blocked_pair(network.neighbours, sorted(chosen)):
            a, b = map(network.titled, pair)
            return Violation(f"in its output, other members block {a} from seeing {b}", pair)
        if len(chosen) < cactus.mu:
            return Violation(
                f"its output is too small: it has {counted(len(chosen), 'vertex', 'vertices')}, "
                f"and a maximum mutual-visibility set has {cactus.mu:,}",
                [v for v in network.ids if (v in chosen) != (v in cactus.canonical)],
            )
        return True


class Mvs2(BuildsCanonicalSet[algorithm2.Registers]):
    """Kim and Sudo's Algorithm 2, repaired: a BFS tree from every vertex of degree 3 or more."""

    registers = algorithm2.Registers

    def objection(self, network: Network) -> str | None:
        roots = len(high_degree(network))
        if network.n * roots > MOST_MVS2_INSTANCES:
            return (
                f"mvs2 keeps one BFS entry for each process and root: here {network.n:,} x "
                f"{roots:,}, beyond its limit of {MOST_MVS2_INSTANCES:,}. "
                "mvs1 gives the same set in little memory, and on most graphs so does mvs-local"
            )
        return super().objection(network)

    def leaders(self, network: Network) -> Sequence[int]:
        return ()

    def constants(self, network: Network, process: int) -> tuple[int, ...]:
        """The paper assumes that every process knows the roots."""
        return high_degree(network)

    @formulas
    def rule(self, view: View[algorithm2.Registers]) -> algorithm2.Registers:
        return algorithm2.algorithm2(view)


class MvsLocal(BuildsCanonicalSet[local.Registers]):
    """Ours: S* with no leader and no list of roots, in time that ignores the diameter."""

    registers = local.Registers

    def objection(self, network: Network) -> str | None:
        # A link holds at most one probe from each root, and a cactus has under 3n directed links.
        may_exceed = 3 * network.n * len(high_degree(network)) > MOST_PROBES
        if may_exceed and (probes := estimated_probes(network.neighbours)) > MOST_PROBES:
            return (
                "mvs-local keeps one probe for each link and each root within reach: here about "
                f"{probes:,}, or {probes * _BYTES_FOR_A_PROBE / 1e9:,.1f} GB, beyond its limit of "
                f"{MOST_PROBES:,}. mvs1 gives the same set in little memory"
            )
        return super().objection(network)

    def leaders(self, network: Network) -> Sequence[int]:
        return ()

    @formulas
    def rule(self, view: View[local.Registers]) -> local.Registers:
        return local.local(view)

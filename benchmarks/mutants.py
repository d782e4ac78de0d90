"""One-line mistakes that somebody transcribing the rules could make."""

from __future__ import annotations

from typing import NamedTuple


class Mutant(NamedTuple):
    """`old` becomes `new` in one file of protocols/mvs, or of protocols/classic.

    `equivalent` says why it still works. `seconds` is for one that needs a long search.
    """

    layer: str
    mistake: str
    file: str
    old: str
    new: str
    protocol: str = "mvs1"
    equivalent: str = ""
    seconds: int = 0


# fmt: off
MUTANTS = [
    Mutant("1", "dist is not capped at N", "tree",
           "min(nearest + 1, N)", "nearest + 1"),
    Mutant("1", "a neighbour's dist is trusted", "tree",
           "min([(bounded(tree.dist, N), u)", "min([(tree.dist, u)"),
    Mutant("2", "a name rises past the top", "tree",
           "if wave.rising and is_key(key, N):", "if is_key(key, N):"),
    Mutant("2", "a name's range is not checked", "tree",
           "if wave.rising and is_key(key, N):", "if wave.rising:"),
    Mutant("2", "the two ends name a cycle differently", "tree",
           "(me, u) if me < u else (u, me)", "(me, u)"),
    Mutant("2", "three sources are not purged", "tree",
           " if len(sources) <= 2}", "}",
           equivalent="With three sources a name stops rising, as it does when purged. Once the "
           "tree is right, such records last only while a child still holds a false one."),
    Mutant("3", "size is one short", "tree",
           "- 2 * dist + 1, N)", "- 2 * dist, N)"),
    Mutant("3", "size 0 is divided by", "tree",
           "if size == 0:", "if size < 0:"),
    Mutant("3", "tau is rounded up", "values",
           "max(size - 1, 0) // 2", "size // 2"),
    Mutant("4", "degree 3 is no articulation point", "output",
           "degree >= 3 or", "degree > 3 or"),
    Mutant("5", "a run is not capped", "cycle",
           "bounded(1 + bounded(before.left, N), N)", "1 + before.left"),
    Mutant("6", "a vertex counts itself twice", "cycle",
           "left + right - 1", "left + right"),
    Mutant("7", "the maximum does not restart at position 0", "cycle",
           "so_far = length if origin else max(", "so_far = max("),
    Mutant("8", "the running maximum is taken for the total", "cycle",
           "before.longest_so_far if origin else upstream.longest", "before.longest_so_far"),
    Mutant("9", "a beard may fork", "algorithm1",
           "return next(iter(children.values())).chain", "return True"),
    Mutant("10", "a run of tau is enough", "cycle",
           "longest < tau < without_me", "longest < tau <= without_me"),
    Mutant("10", "the witness does not count itself", "cycle",
           "alpha + 1 + beta", "alpha + beta"),
    Mutant("10", "a witness needs no beard", "cycle",
           "has_beard and longest < tau", "longest < tau"),
    Mutant("11", "position 0 passes on what it heard", "cycle",
           "return _election(rank, heard)", "return _election(rank or heard, heard)"),
    Mutant("11", "every witness is deactivated", "cycle",
           "mine.is_witness and witnesses.winner == rank", "mine.is_witness"),
    Mutant("11", "the largest identifier wins", "cycle",
           "min(rank, heard)", "max(rank, heard)"),
    Mutant("12", "the news stops after one hop", "algorithm1",
           "return parent.forfeited", "return False"),
    Mutant("13", "the witness still blocks", "cycle",
           "(is_ap and not deactivated)", "is_ap"),
    Mutant("14", "a unit-cycle counts as twin", "cycle",
           "if longest > tau:", "if longest >= tau:"),
    Mutant("14", "only one end is selected", "cycle",
           " or open_runs.right == 1", ""),
    Mutant("14", "every run's ends are selected", "cycle",
           "open_runs.length == open_runs.longest and is_end", "is_end"),
    Mutant("14", "every candidate wins", "cycle",
           "candidate and units.winner == rank", "candidate"),
    Mutant("15", "a forfeited leaf stays in", "output",
           "(degree <= 1 and not forfeited)", "degree <= 1"),
    Mutant("mvs2", "a root off the cycle is chosen", "algorithm2",
           "place.top_dist == 0 and ", "", "mvs2",
           equivalent="Every cycle is then read off the smallest root's instance, which is "
           "Algorithm 1 with that leader. The set is still S*; only locality is lost."),
    Mutant("mvs2", "a flag returns by the link it came by", "leaderless",
           "if source in heard_from)", "if heard_from)", "mvs2"),
    Mutant("mvs-local", "the limit refuses the closing hop", "local",
           "hops < most:", "hops + 1 < most:", "mvs-local"),
    Mutant("mvs-local", "a probe's first hop is trusted", "local",
           " and first in offered", "", "mvs-local"),
    Mutant("mvs-local", "a probe may turn back", "local",
           "if source != link and hops <", "if hops <", "mvs-local"),
    Mutant("14", "run lengths are compared with `is`", "cycle",
           "open_runs.length == open_runs.longest", "open_runs.length is open_runs.longest",
           seconds=120),
    Mutant("bfs", "the distance saturates at 100", "bfs",
           "min(nearest + 1, view.N)", "min(nearest + 1, view.N, 100)", "bfs", seconds=120),
    Mutant("herman", "a token is passed on without a coin", "herman",
           "cholla.chance(zero, one)", "zero if view.own.x else one", "herman"),
    Mutant("matching", "a spurned process does not withdraw", "matching",
           "if spurned else", "if False else", "matching"),
    Mutant("matching", "a suitor is ignored", "matching",
           "if other.to == view.id]", "if False]", "matching"),
    Mutant("dijkstra-3", "the top machine ignores the bottom one", "dijkstra3",
           "L == R and ", "", "dijkstra-3"),
    Mutant("dijkstra-4", "a machine ignores its successor's direction", "dijkstra4",
           " and not R.up", "", "dijkstra-4"),
    Mutant("shortest-paths", "the nearest neighbour is chosen before its edge is weighed",
           "shortest_paths", "Route(*min(ways))",
           "Route(*min(ways, key=lambda way: view.neighbours[way[1]].dist))", "shortest-paths"),
    Mutant("random-coloring", "the coin always says yes", "random_coloring",
           '"wait", view.own', '"wait", attrs.evolve(view.own, color=wanted)', "random-coloring"),
    Mutant("leader-election", "a claim's distance saturates", "election",
           "other.dist + 1)", "min(other.dist + 1, view.N - 1))", "leader-election"),
]
# fmt: on

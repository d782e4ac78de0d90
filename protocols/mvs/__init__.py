"""Self-stabilizing constructions of a maximum mutual-visibility set, after Kim and Sudo.

The graph is a cactus, in which no edge lies on two cycles. The set to build, S*, consists of the
leaves and of up to two vertices from each cycle. Which vertices a cycle gives depends on its
*runs*: the maximal paths along it that contain no articulation point. Its longest run is compared
with a threshold tau, about half its size:

    twin          a run is longer than tau: both ends of that run are selected
    unit          the longest run equals tau: one vertex of such a run is selected
    latent twin   all runs are shorter, but the cycle has a witness
    zero          otherwise: nothing is selected

A *beard* is a lone path that hangs from a vertex of a cycle and ends in a leaf. That vertex is a
*witness* if joining the two runs beside it would give a run longer than tau. A latent twin
*deactivates* one witness: the leaf of its beard is *forfeited*, and both ends of the joined run are
selected, which gains one vertex.

The rules compute this in 15 layers. Each layer depends only on itself and on earlier layers, so
they stabilize one after another. One move recomputes all of them. Each is a function, and
`algorithm1.Layers` holds them as methods, so that a variant can replace one.

    tree         Layers 1-3: a BFS tree, the cycles, and each process's position on them
    cycle        Layers 5-8, 10, 11, 13 and 14: runs, witnesses, elections and the selection
    output       Layers 4 and 15: articulation points, and membership of the set
    algorithm1   all layers on one BFS tree from a leader, with the beards of Layers 9 and 12
    leaderless   Layers 4-15 without a single tree, for the next two
    algorithm2   Layers 1-3 once for each vertex of degree 3 or more
    local        probes in place of Layers 1-3; this algorithm is not in the paper
"""

"""The explicit engine: it enumerates the configurations, and decides each property on their graph.

Each configuration is a number, called a *state*, and a `Space` gives the daemon's steps from many
states at once, as NumPy arrays. There are two ways to build one:

    product      every configuration of finite domains; steps are computed from the rule's tables
    reachable    the configurations that some starts lead to; steps are found by search, and stored

`judging` then decides the properties. The *goal* is the set of configurations in which the protocol
has converged. To prove convergence, `longest` computes the longest path from each state to the
goal. If all are finite, that is the proof, and it gives the worst case too. Otherwise some states
lie on cycles, and `components` decides whether the daemon can stay on those for ever. If it can do
so fairly, that is a livelock.

    worst          the most steps, moves and rounds, and an execution that takes them
    expectation    the worst expected steps of a randomized protocol
    chain          a shortcut for randomized protocols under the synchronous daemon
    claims         the user's claims about single configurations and single steps
    facts          legitimacy, silence and local predicates, as Boolean arrays
    walks          turns a path through the space into a schedule
"""

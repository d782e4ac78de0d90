"""The model of computation, which runs, stress tests and proofs all share.

Processes sit on the vertices of a `Network`, and each holds *registers*. A *configuration* is the
registers of all processes. A `Protocol`'s *rule* is a pure function from a `View`, which is a
process's own registers and its neighbours', to that process's next registers. A process is
*enabled* if the rule can change its registers, and writing the result is a *move*. A *daemon*
chooses which enabled processes move in each *step*. A configuration is *silent* if no process is
enabled, and *legitimate* if it meets the protocol's specification.

This package defines those terms, and knows nothing of tasks or channels. Its main modules are:

    protocol, view, options           what a user writes, what a rule sees, and what it returns
    network, inputs, parameters       the graph, and the constants that a rule may read
    instance, rewiring                a protocol bound to a network, which may change
    domains, records                  what a register may hold; `containers`, `maps` and
                                      `rational` have more domains
    daemons, steps                    the daemons, and the steps that each allows
    schedule, interleaving, pins      the ways to prescribe an execution; `script` follows them
    disturbances                      the lasting faults that are at work, and their filters
    properties, claims, local         what must be true of a protocol
    declarations, ghosts              decorated methods, such as measures; registers for history
    starts, dice                      starting configurations, and reproducible randomness
    verdict, mistakes                 how a run ends, and how a faulty rule is reported
    syntax, trees, reach              the user's code as it is written, and what a rule can reach
    watchdog                          stopping a rule that does not return
    twins                             a test that a rule treats equal values alike
"""

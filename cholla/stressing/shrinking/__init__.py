"""Shrinking a failure to the simplest scenario that still fails in the same way.

Hypothesis would shrink the draws behind a scenario. That works badly here, because one vertex less
changes the meaning of every later draw. So the scenario itself is shrunk.

A *pass* takes the simplest failure so far, and yields *candidates*: scenarios that may be simpler.
A candidate is kept only if it is simpler in a fixed order, and a real run of it fails in the same
way. So a pass need not know whether its candidates are valid or still fail.

    order       says which of two scenarios is the simpler
    graphs      has the passes that shrink the graph
    schedules   has the passes that shrink an order of deliveries and turns
    faults      has the passes that drop faults, or make them milder
    values      has the passes for the start, the daemon and everything else
    shrinker    applies the passes until none of them helps
"""

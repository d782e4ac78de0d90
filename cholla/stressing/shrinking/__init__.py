"""Shrinking a failure: one order on cases, and a list of passes that propose simpler ones.

Hypothesis shrinks the draws behind a scenario, and one vertex less changes the meaning of every
later draw. So the scenario itself is shrunk. A candidate is kept only if it comes earlier in the
order, and a real run of it fails in the same way.
"""

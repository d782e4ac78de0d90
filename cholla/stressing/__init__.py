"""Stress testing: random scenarios are run until one fails, and that one is then shrunk.

An *example* is one random scenario, with its graph, daemon, start, faults and order of events.
`generator` makes it from rolls of dice. `stress` seeds those dice with the search's seed and the
example's number, so that any worker makes the same example. `strategies` lets Hypothesis roll them
instead, for a user's own tests.

    api          runs the search, and takes the results in the order of the examples
    search       holds what was asked for, and makes the example with a given number
    generator    draws a scenario, with graphs from `shapes` and topology faults from `changes`
    menu         says which kinds of fault it may draw
    trials       runs a batch of examples in a worker
    checks       hands the small instances among the examples to the exhaustive checker
    findings     collects what has been found, and makes the `result`
    coverage     counts what was tried, and `tracing` finds the lines of the rule that never ran
    shrinking/   makes a failure as small as it can
    worst/       searches for the slowest execution of one instance
    strategies   offers the generator to Hypothesis, through the dice in `drawing`
"""

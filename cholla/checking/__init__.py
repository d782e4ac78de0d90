"""`check`: proving or refuting a protocol, from every configuration and for every schedule.

A check is divided into *cases*. A case is one instance (a protocol on one graph, with its
parameters, inputs, identifiers and leader fixed) under one daemon, taken from every configuration
or from one given start. To *settle* a case is to prove it or to find a counterexample. A check
passes through four stages:

    api         turns the user's arguments into a `CheckRequest`, and drives the other stages
    planning    lists the cases of that request
    choice      gives each case to the cheapest engine that can settle it
    ledger      adds the `CaseResult`s up into one `CheckResult`

There are three engines. Each implements the interface in `engine`, and none imports another:

    explicit    enumerates the configurations
    symbolic    represents sets of configurations as binary decision diagrams
    layered     proves a silent protocol by induction on rounds, and enumerates no configuration

The first two work on the `tables` of the rule.

Under `async`, `in_flight` stands between the request and the engines. It models bounded links as
extra processes.

Two rules keep a verdict honest. An engine's counterexample counts only after the actors have failed
on it too. And a case that no engine settles makes the verdict "undecided", with the reason.
"""

"""The protocols that come with Cholla: their rules, and their specifications.

A protocol is a subclass of `Protocol`. It declares its registers and their domains, gives a `rule`
that maps one process's view to its new registers, and says which configurations are `legitimate`.
It knows nothing of tasks, daemons or faults, so runs, stress tests and proofs all use the same
source.

    classic             published protocols, written with the public API only
    mvs                 the rules that build a maximum mutual-visibility set of a cactus
    theory              the same set, computed centrally, as the oracle for those rules
    mutual_visibility   the `Protocol` classes that join those rules to that oracle
    catalogue           the name of each shipped protocol

The rules are written to be read beside their papers, and keep the papers' names where they can. In
`mvs` and `theory`, "the paper" is Kim and Sudo's, and a label such as `sec:model` or `def:beard`
refers to it. docs/paper.md says where the rules here differ from the printed ones.
"""

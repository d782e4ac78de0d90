"""Proofs: every configuration, and every choice of the daemon.

`planning` says which cases to take, `choice` hands each to an engine, and `ledger` adds up the
outcomes. `engine` is all that the engines and the rest know of each other.
"""

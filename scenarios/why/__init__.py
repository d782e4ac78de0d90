"""Saying why a register holds its value: back through moves and updates, to a fault or the start.

history       an observer that keeps every write, and the view on which each move was made
tracing       finds a move's cause, by asking the rule what it would have done without it
chain         what the user gets: the causes in order, with names for identifiers
explaining    repeats a run with a history, since runs keep none, and explains a violation
"""

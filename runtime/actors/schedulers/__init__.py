"""Schedulers say what the next step of a run is. `interface` has what each must do.

Each daemon has one of its own: `calendar` for `async`, `paper`, `free`, and `concurrent`. Those in
`steering` stand in front of it, and take the steps that a scenario decides otherwise:

    a schedule or a trace  ->  an interleaving  ->  a tactic  ->  the daemon's own
"""

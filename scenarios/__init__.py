"""Scenarios: describing a run as data, carrying it out, and recording it.

A `Scenario` holds everything that determines a run: the graph, the protocol, the daemon, the start,
the faults and the seed. Whenever a tool of Cholla finds a failure, it can save it as a scenario.

A scenario becomes a result in four stages:

    scenario_file   reads a `Scenario` from TOML; `scenario_writing` writes one
    binding         loads the graph and the protocol, and joins them in an `Instance`
    assembly        builds the run's parts for its daemon; `steering` says what that can follow
    running         starts them under a monitor, and runs to a `Result`

`expectations` compares that result with the scenario's `[expect]` table. `live` and `blocking` let
a user take the same run one step at a time.

An execution can be kept in two forms. `recording` turns it into another scenario, which does the
same again. `trace` stores a checksum of each move, and `replaying` runs the scenario again and
finds the first move that differs.

Scenario files and traces are data, and reading one runs no code. A file may name a protocol in a
Python file, but `protocol_source` loads that only if the user names it too, by way of `user_code`.
The scenarios that come with Cholla are in shipped/.
"""

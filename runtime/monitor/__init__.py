"""The monitor, which judges and measures a run from its moves. It knows no actor.

`Monitor` is told of every move, of the end of every step, and of every fault. From these it keeps
the true configuration. It passes each event on to small *watches*, each of which looks for one kind
of failure and raises `Broken` when it has evidence. Nothing here changes the run.

How a run earns the verdict "stabilized" depends on the protocol.

A silent protocol must stop. `rounds` counts the enabled processes and the unread updates, and the
run is *at rest* when that count is zero. `at_rest` then checks that it has truly stopped, and that
the configuration is legitimate.

A protocol that never stops, such as a token ring, must become legitimate and stay so. `closure` and
`each_step` watch it for a number of rounds and moves, and `liveness` then waits until every process
has been served once more. Either way the run has then reached a *stable point*, at which it was
judged and found right. `settling` decides whether the run ends there.

A run that does neither ends in one of two ways. If `livelock`, `lap` or `link_lap` finds a cycle
that the daemon could repeat for ever, the verdict is "violated". If the `budget` runs out first,
nothing is proved, and the verdict is "undecided". `phases` has the table of what applies when.

Whenever a fault lands or ends, a new *stretch* of the run begins. Budgets, cycles and the
protocol's own `claims` are judged within one stretch, since self-stabilization promises nothing
across a fault. Only the claims about single `configurations` are judged throughout. `own_watch`
holds these two together.

Meanwhile `purity` checks that the rule is a function of its view, `tally`, `measures` and
`own_measures` keep the figures, `gaps` notes what could not be judged, and `observer` lets other
code follow the run.
"""

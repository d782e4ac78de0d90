"""Faults: how the user describes them, and how they are injected into a run.

A `Fault` (in `plan`) is data: what happens, to whom, and when. A scenario's list of faults is its
*plan*. A fault *lands* when it takes effect, and the processes that it hits are its *victims*. One
fault may land several times, and each landing is a `Strike`.

What a fault does is its `Kind`, in `kinds/`. Nothing else here knows one kind from another:

    rehearsal           refuses a plan that cannot work, before the run starts
    agenda              knows when each strike is due, from `strikes` and `moments`
    injector            a task that has the kind land each strike, and end it, on the `Target`
    own, past           what a protocol's own faults and a rollback write
    recovery            measures what followed each landing
    account             what the user is told, as a `report` and in `notices`

The injector only damages. It never repairs a register or a copy, so any recovery is the work of the
protocol and its links. It changes a process's registers by sending an order to that process's
inbox.

Each fault has its own random generator, made from the run's seed and the fault's number in the
plan. Saved scenarios and traces depend on the order in which numbers are drawn from it, so that
order must not change.
"""

"""Tasks, channels, daemons and links: the only part of the runtime that imports Trio.

Each process is an `Actor`: a task that alone writes its registers. It learns its neighbours' from
its inbox, sends its own through a channel, and reports each of its turns on another channel.

A `System` is all the actors under one daemon. It decides when each may take a turn and when an
update arrives, and it passes the reports on to the monitor. There are four:

    Lockstep        the paper's daemons: a set of processes reads one configuration, then all write
    Asynchronous    `async`: seeded think times and delays; `Hostile` adds links that fail
    Free            `free`: no delays, and Trio orders processes that are not neighbours
    Concurrent      `concurrent`: nothing is decided, and the reports are only counted

`Engine.advance` is the one loop of a run: take a step, judge it, and let the injector strike.
docs/runtime.md draws the tasks and channels.
"""

"""Tasks, channels, links and schedulers. The monitor and the model import no Trio.

Each process is an `Actor`: a task that alone writes its registers, and hears only its inbox.
Everything else here runs in the monitor's task. Each part knows only those below it:

    Engine      the one loop: ask the scheduler, deliver, grant turns, judge, cue the injector
    Scheduler   says what the next step is; `schedulers/` has them all
    Turns       has the actors take their turns, and tells the monitor: `Lockstep` under the
                paper's daemons, and `Messaging` under the others
    Links       carries the updates, through the filters that faults add
    System      what the run knows of its processes: their views, and who is enabled
    Channels    the only way to an actor

`scenarios/assembly.py` builds them for a daemon, and docs/runtime.md follows a move and a fault.
"""

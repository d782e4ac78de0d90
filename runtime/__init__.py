"""The runtime, which executes a protocol on a network and judges the execution.

It knows no particular protocol. It has four layers, and each imports only those above it here:

    model     what a protocol is: registers and their domains, views, networks, and daemons
    monitor   judges and measures an execution, from its moves and configurations
    actors    executes: one Trio task for each process, with channels between them
    network   puts each actor in an operating-system process of its own, with UDP between them

A process holds *registers*, and the registers of all processes form a *configuration*. A protocol's
rule is a pure function of a *view*: one process's own registers, and its copies of its neighbours'.
The process is *enabled* if the rule offers it something to write, and writing that is a *move*. The
*daemon* is the scheduler. In each *step* it decides which processes take a turn and, where messages
take time, which updates arrive. A run is *silent* when no process is enabled and no update is left
to read.

The monitor is told of every move, and never changes the run. Faults come from outside this package,
from `cholla.faults`, and `cholla.scenarios` puts all the parts together for one run.

The modules beside this file are small helpers that all of Cholla shares: errors for bad input, safe
writing of files, and the handling of memory.
"""

"""Actors in operating-system processes of their own, with UDP between them.

One process needs the first three modules, and that is all that `cholla serve` uses:

    datagrams     what an update looks like as bytes, and the checks that it must pass
    wire          one process's socket, and the filters that link faults put on it
    bridge        stands between the wire and the actor's channels, and keeps its time

The `network` daemon starts a process for each vertex, and judges them with the usual monitor:

    remote        what runs in each of those: a bridge that takes orders and reports its turns
    process_group starting the processes, and making sure that none is left behind
    fleet         the monitor's channels to them, which put their reports in a causal order
    remote_links  the monitor's account of the updates, from which it detects silence
    scheduler     stands in a scheduler's place: its next step is the next report, or a tick

docs/runtime.md argues why that silence cannot come too early.
"""

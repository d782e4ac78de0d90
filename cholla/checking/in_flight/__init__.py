"""Checking under `async`, where each link holds at most K values.

The model. A link is a chain of K *cells*, and the last is the receiver's copy:

    sender's registers  ->  cell 1  ->  ...  ->  cell K  ->  receiver's rule

A step either copies one cell from the one before it, or lets one process move on its copies. So a
link may skip values, but never reorders them. Every cell and every process is weakly fair.

That is a protocol under the central daemon, in which each cell is a *relay*: a process whose rule
is "copy your predecessor". So it needs no new engine, only a translation each way:

    reading     finds the registers that a rule never reads, which need no cells
    relays      turns an instance into the one with relays, which the exact engines take
    playing     turns an execution of that one into an `async` schedule, for the actors to confirm
    settling    decides which K to take, and what can be judged
"""

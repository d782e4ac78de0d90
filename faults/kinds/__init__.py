"""The kinds of fault. To add one, subclass `Kind` in the file that suits it; `kind` says how.

A new file must be imported here, or the command line and the workers will not know its kinds.
`stress` draws from each file's kinds in the order in which they stand there.
"""

from cholla.faults.keys import FaultKeys
from cholla.faults.kinds.kind import KINDS, Kind
from cholla.faults.kinds.own import kind_named

# isort: off
from cholla.faults.kinds import processes, links, graph

__all__ = ["KINDS", "Kind", "graph", "kind_named", "kind_of", "links", "processes"]


def kind_of(fault: FaultKeys) -> Kind:
    return kind_named(fault.kind)

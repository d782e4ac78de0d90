"""The oracle: the theory of mutual visibility on cacti, computed from the whole graph.

A set of vertices is a *mutual-visibility set* if any two members are joined by a shortest path with
no other member on it. The size of a largest one is the graph's mutual-visibility number, mu. A
cactus may have many sets of that size, and S* is the canonical one, in which ties go to the
smallest vertex.

`canonical` computes mu and S* by classifying the cycles, with the terms that `cholla.protocols.mvs`
explains. `visibility` tests any set against the definition itself. `probes` estimates the memory
that `mvs-local` needs.

The distributed rules are judged against these answers. So this package shares no logic with them,
which import-linter enforces: a mistake in shared code would be on both sides, and would go
unnoticed.
"""

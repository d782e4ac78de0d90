"""`cholla impact`: where does a fault hurt most?

The protocol converges once, to a legitimate configuration. Each *place*, a vertex or an edge, is
then struck in turn. Every fault is a scenario of its own that starts in that configuration, so its
figures do not depend on the other faults or on the worker that ran it, and the worst can be saved
as it is. Those runs share one `Origin`, and start only the actors that the fault reaches.

`strikes` lists the faults of a place and runs them, `api` shares the places among the workers, and
`result` keeps the worst figures of each place.
"""

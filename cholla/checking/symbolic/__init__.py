"""The symbolic engine: it decides the properties on binary decision diagrams.

A set of configurations, and the daemon's step relation, are each one diagram over the bits of the
registers. The engine computes with images and preimages of whole sets, so its cost depends on the
size of the diagrams and not on the number of configurations. That suits sparse graphs. It needs
finite domains, a rule without chance, and a protocol that is silent or has a local specification.

    order       chooses the order of the processes, on which the size of a diagram depends
    diagrams    wraps the diagram library, OxiDD, in limits on memory, work and time
    encoding    turns the rule's tables into diagrams of moves and steps
    facts       gives legitimacy, silence and local predicates as diagrams
    judging     decides the properties, and turns a failure into an execution
    cycles      looks for a fair cycle, which is a livelock or a starvation
    longest     counts the most steps to convergence
"""

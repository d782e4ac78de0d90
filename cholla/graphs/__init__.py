"""Where graphs come from: files, generators and families. This package knows no protocol.

`loading.load_graph` takes whatever a user calls a graph, and returns a simple undirected networkx
graph. Anything that had to be changed or assumed on the way is recorded as a *notice*, in
`graph.graph["notices"]`. A file passes through these modules, under the size limits in `limits`:

    reading       drives the steps below, and picks one graph from a file that holds several
    text_files    decompresses the bytes, and decodes all but XML as UTF-8
    stated_format takes apart what the user gave as `--format`
    detection     chooses the format
    formats/      parses the text into a `Draft`, which is the graph as the file lists it
    simple        drops the draft's loops and directions, and merges its parallel edges

A *generator* (`generators`) makes one graph from a text such as `ring:n=5`. A *family* (`families`)
is a class of graphs that a protocol is meant for, such as the trees. Stress tests draw random
members from it, and exhaustive checks list all its small members.

A *cactus* is a connected graph in which no edge lies on two cycles. `cactus` recognises one and
finds its cycles, `random_cactus` draws one, and `enumeration` lists all of a given size.
"""

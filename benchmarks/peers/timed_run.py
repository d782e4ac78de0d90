"""Times one run with whichever Cholla is installed. It uses the public API only."""

import json
import sys
from time import perf_counter

import cholla

options = json.loads(sys.argv[1])
graph = cholla.load_graph(options.pop("graph"))
cholla.run("path:n=2", protocol="bfs")
began = perf_counter()
result = cholla.run(graph, **options)
print(json.dumps({"seconds": perf_counter() - began, "moves": result.moves}))

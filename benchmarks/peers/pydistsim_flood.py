"""PyDistSim's own flood on a 32 x 32 grid. It runs in PyDistSim's environment, not ours."""

import json
import time

from pydistsim import NetworkGenerator, Simulation, disable_logger
from pydistsim.demo_algorithms.broadcast import Flood

if __name__ == "__main__":
    disable_logger()
    network = NetworkGenerator.generate_mesh_network(a=32, b=32, directed_network=False)
    simulation = Simulation(network, (Flood,), check_restrictions=False)
    began = time.perf_counter()
    simulation.run()
    seconds = time.perf_counter() - began
    assert all(node.memory.get("information") for node in network.nodes())
    # Every node writes to each neighbour but the one that told it; counting would slow it down.
    messages = 2 * network.number_of_edges() - (len(network) - 1)
    print(json.dumps({"seconds": seconds, "messages": messages}))

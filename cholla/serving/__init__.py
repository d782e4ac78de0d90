"""`cholla.serve`: one process of a protocol on a real network, with no monitor and no orders."""

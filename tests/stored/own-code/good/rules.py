def step(view):
    nearest = min(other.dist for other in view.neighbours.values())
    return 0 if view.is_leader else min(view.N, 1 + nearest)

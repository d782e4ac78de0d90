"""The search for the slowest execution of one instance, by simulated annealing.

The search does not vary schedules directly, because changing one step of a schedule can make all
later steps impossible. It varies an `Adversary`: a start, and a strategy by which the daemon scores
the enabled processes. Every adversary yields a valid execution, and similar adversaries tend to
yield similar ones.

    simulation    plays an adversary without the actors, and counts its rounds, steps and moves
    changes       makes random adversaries, and small random changes to a given one
    annealing     searches for the adversary with the highest count, on several workers

The search proves nothing, and gives only a lower bound on the worst case. Its best execution is
returned as a scenario, which the actors then run.
"""

"""The search for the slowest execution of one instance: annealing over starts and daemons."""

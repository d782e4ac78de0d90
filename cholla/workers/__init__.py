"""Doing jobs in other processes, for sweeps, checks and stress tests."""

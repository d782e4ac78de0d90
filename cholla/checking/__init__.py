"""Settling a small instance completely: every configuration, and every choice of the daemon."""

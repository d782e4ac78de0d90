"""Fault kinds and the injector."""

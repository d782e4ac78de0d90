"""Scenarios and graphs, and running, stressing, checking and sweeping them."""

"""Scenarios and graphs, and running or replaying one scenario."""

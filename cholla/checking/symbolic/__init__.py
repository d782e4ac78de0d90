"""The symbolic engine: sets of configurations as binary decision diagrams."""

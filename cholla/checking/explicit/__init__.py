"""The explicit engine: every configuration is a number, and every step is listed or computed."""

"""Models for other tools, each run in an environment of its own."""

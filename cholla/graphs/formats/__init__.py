"""A reader for each format of graph file. Each turns text into a `Draft`."""

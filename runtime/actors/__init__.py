"""Tasks, channels, schedulers and links: the only part of the runtime that imports Trio."""

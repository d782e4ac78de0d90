"""Generators, families, the cactus decomposition and file readers. It knows no protocol."""

"""Rules and their specifications."""

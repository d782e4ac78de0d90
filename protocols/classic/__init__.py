"""Textbook protocols. They use only what `cholla` exports, so each is also an example."""

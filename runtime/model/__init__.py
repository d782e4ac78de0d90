"""Protocols, views, networks, domains, and what a move means. Every tool shares them."""

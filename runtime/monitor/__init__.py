"""Judging and measuring a run, from its moves and configurations. It knows no actor."""

"""Stress testing: Hypothesis draws scenarios, and a failing one is made as small as it can be."""

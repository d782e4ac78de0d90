"""Stress testing: scenarios are drawn until one fails, and that is made as small as it can be.

`generator` makes a scenario from rolls of dice. `stress` seeds those, and `strategies` lets
Hypothesis roll them.
"""

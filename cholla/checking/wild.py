"""Testing a protocol that sets `clamps` on values outside its domains.

There are infinitely many of those, so no engine takes them all. A proof for such a protocol says
so.
"""

from __future__ import annotations

from cholla.checking.rules import Rules
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.instance import Instance

COPES_WITH_WILD_VALUES = "one move brings any value from outside the domains back into them"

_VIEWS = 300


def try_wild_values(instance: Instance) -> None:
    """Raise `FaultyRule` if the rule goes wrong in some views that a wild start could give it."""
    rules, dice, record = Rules(instance), Dice(0, "wild"), instance.record
    with rules.audited():
        for _ in range(max(_VIEWS // instance.network.n, 1)):
            config = {v: record.draw(dice, scope, "wild") for v, scope in instance.scopes.items()}
            for process in config:
                rules.options(instance.true_view(process, config))

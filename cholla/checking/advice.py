"""What would help an undecided check, given the reasons for what it left out."""

from __future__ import annotations

from collections.abc import Collection

from cholla.checking.hash_order import ONLY_IN_ONE_ORDER
from cholla.checking.limits import MAKE_IT_LOCAL, MOST_BUDGET, Limits

NEVER_TRUE = "is true in no configuration that can be reached"
_SMALLER = "try a smaller graph, some starts with --start, or sample it with `cholla stress`"


def advice_on(reasons: Collection[str], limits: Limits, has_ghosts: bool) -> tuple[str, ...]:
    """Return the remedies, the likeliest first. With no reason, the check was interrupted."""
    if not reasons:
        return ("let it finish, or try a smaller graph",)
    ghost = ", and keep a ghost from growing for ever" if has_ghosts else ""
    # Each key is a part of some reason.
    remedies = {
        NEVER_TRUE: "take a larger graph or other starts, or correct the `sometimes`",
        ONLY_IN_ONE_ORDER: "let the rule take min() or sorted() of its sets",
        "tells apart equal values": "let the rule treat equal values alike",
        " s ran out": "give it more --time",
        "the time ran out": "give it more --time",
        "beyond the cap": f"raise --cap{ghost}",
        "the budget of": limits.budget < MOST_BUDGET and "raise --budget",
        "is too few": "raise --in-flight",
        "a bound ": "give the bound the `daemons` that it is meant for",
        "engine cannot judge": limits.engine and "leave out --engine",
        " of memory": "give it more memory, or fewer --jobs",
        MAKE_IT_LOCAL: MAKE_IT_LOCAL,
    }
    apt = [x for part, x in remedies.items() if x and any(part in why for why in reasons)]
    if not apt and limits.engine:
        apt = ["leave out --engine", _SMALLER]
    return tuple(dict.fromkeys(apt or [_SMALLER]))

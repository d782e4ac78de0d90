"""Judging a run that has stopped.

The count of pending processes and updates says when a run has stopped, but the monitor does not
rely on that count for its verdict. It checks that no copy is stale, evaluates every guard again on
the true registers, and only then asks the specification whether the configuration is legitimate.
"""

from __future__ import annotations

from collections.abc import Mapping

from cholla.runtime.errors import counted
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.properties import NO_DEADLOCK
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken, Finding
from cholla.runtime.monitor.facts import LiveFacts
from cholla.runtime.monitor.purity import PurityWatch
from cholla.runtime.monitor.quiet_start import QuietStart


def require_right(
    instance: Instance,
    config: Configuration,
    copies: Mapping[int, Configuration],
    purity: PurityWatch,
    quiet: QuietStart | None,
) -> None:
    """Raise `Broken` unless the run has truly stopped, and in a configuration where it may.

    After a `quiet` start, those who have no `copies` have seen no change, and were judged before.
    """
    _require_fresh(instance, config, copies)
    for process in instance.enabled(config, among=copies if quiet else config):
        raise instance.mistakes.impure(instance.true_view(process, config))
    if quiet and quiet.vouches_for(instance, config, copies, purity):
        return
    facts = LiveFacts(instance, config)
    facts.still = -1  # True, as `facts` encodes it: no process is enabled.
    vet_specification(instance, config, facts, purity)
    for wanted in instance.properties.at_rest:
        if not wanted.must(facts):
            raise facts.breach(wanted.kind, wanted.wording)


def require_alive(instance: Instance, config: Configuration) -> None:
    """Vet the rule's idle results in a run that goes on. Only ghosts moving would be a deadlock."""
    enabled, ghosts = instance.enabled(config), instance.ghosts
    if ghosts and NO_DEADLOCK in instance.properties.at_rest:
        views = (instance.true_view(v, config) for v in enabled)
        if enabled and not any(ghosts.real_options(view, instance.options(view)) for view in views):
            message = "only ghosts can change, though the protocol is meant never to stop"
            raise Broken(Finding(NO_DEADLOCK.kind, message))


def vet_specification(
    instance: Instance, config: Configuration, facts: LiveFacts, purity: PurityWatch
) -> None:
    """Raise `InputError` if the specification gives another answer when it is asked again."""
    purity.legitimate([FrozenMap(config)], expected=[bool(facts.legitimate)])
    for wanted in instance.properties.recurring:
        purity.counts(wanted.predicate, [instance.true_view(v, config) for v in config])


def _require_fresh(
    instance: Instance, config: Configuration, copies: Mapping[int, Configuration]
) -> None:
    """Raise `Broken` if some copy is stale, since no update is left that could correct it."""
    stale = [
        (holder, other, copy)
        for holder, stored in copies.items()
        for other, copy in stored.items()
        if copy is not config[other] and copy != config[other]
    ]
    if stale:
        holder, other, copy = stale[0]
        title = instance.network.titled
        message = (
            f"{title(holder)} holds a stale copy of {title(other)}, and no message will ever "
            f"correct it ({counted(len(stale), 'stale copy', 'stale copies')} in all)"
        )
        difference = instance.describe_change(other, copy, config[other])
        holders = tuple(dict.fromkeys(holder for holder, _, _ in stale))
        raise Broken(Finding("stale-copy", message, holders, (f"copy → truth: {difference}",)))

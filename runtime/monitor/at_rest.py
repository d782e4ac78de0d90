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
    survivors, timers = instance.survivors, instance.timers
    copies = {v: copies[v] for v in sorted(survivors.judged)} if survivors else copies
    _require_fresh(instance, config, copies)
    for process in copies if quiet or survivors else config:
        view = instance.true_view(process, config)
        if survivors and (lost := survivors.lost_by(process)):
            # It acts on what it has last heard of those, unless they have expired.
            others = {**view.neighbours, **{u: copies[process][u] for u in lost}}
            view = instance.view(process, config[process], others)
        assert not (timers and timers.running(view.stored)), "a timer runs, so this is no silence"
        if instance.options(view, vetted=True):
            raise instance.mistakes.impure(view)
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
    if instance.survivors and instance.expiry and NO_DEADLOCK in instance.properties.at_rest:
        timers = instance.timers
        alive = {*enabled, *(v for v in config if timers and timers.running(config[v]))}
        for network in (part.network for part in instance.survivors.parts):
            if alive.isdisjoint(network.ids):
                message = f"among {network.listing(network.ids)}, {NO_DEADLOCK.wording}"
                raise Broken(Finding(NO_DEADLOCK.kind, message, tuple(network.ids)))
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
        if copy is not config[other] and not instance.is_current(copy, config[other])
        if not (instance.survivors and other in instance.survivors.lost_by(holder))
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

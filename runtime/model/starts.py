"""Starting configurations: each kind in `STARTS`, and how it is made.

arbitrary            every register is drawn from its whole domain
small                values are drawn from the first few of each domain
wild                 values are often drawn from outside their domains
clean                every register has its default
legitimate           the protocol is run from the clean start until it has converged
nearly-legitimate    the same, and then a few values of neighbouring processes are changed
"""

from __future__ import annotations

from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import Style
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Choices
from cholla.runtime.model.outside import Outside
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken

STARTS = ("arbitrary", "small", "wild", "clean", "legitimate", "nearly-legitimate")


def style_of(start: str) -> Style:
    styles: dict[str, Style] = {"small": "small", "wild": "wild"}
    return styles.get(start, "uniform")


def start_configuration(instance: Instance, start: str, dice: Dice) -> Configuration:
    """Return a configuration of the kind that `start` names."""
    if start == "clean":
        return instance.default_configuration()
    if start in ("legitimate", "nearly-legitimate"):
        config, settled = settle(instance)
        if start == "nearly-legitimate":
            return nudged(instance, config, dice)
        _require_legitimate(instance, config, settled)
        return config
    style = style_of(start)
    return {v: instance.record.draw(dice, scope, style) for v, scope in instance.scopes.items()}


def _require_legitimate(instance: Instance, config: Configuration, settled: bool) -> None:
    if not settled:
        why = "it does not settle"
    elif (violation := instance.judge(config)) is not None:
        why = f"it falls silent, but {violation.message}"
    else:
        return
    raise InputError(
        'start = "legitimate": no legitimate start could be made. Cholla makes one by running the '
        f'protocol from the clean start, and {why}. Try start = "clean", or give `initial`'
    )


def nudged(instance: Instance, config: Configuration, dice: Dice) -> Configuration:
    """Change a few single values along a short random walk.

    The faults lie on neighbouring processes, so they may look consistent with each other.
    """
    config = dict(config)
    process = dice.pick(instance.network.ids)
    for _ in range(1 + dice.below(6)):
        config[process] = instance.record.nudge(config[process], dice, instance.scopes[process])
        process = dice.pick((process, *instance.network.neighbours[process]))
    return config


def settle(instance: Instance) -> tuple[Configuration, bool]:
    """Move one process at a time from a clean start, until silent or legitimate.

    Returns the configuration reached, and whether it got there. This only prepares a start; the
    run that follows judges it like any other.
    """
    # What an impure rule stores meanwhile would otherwise pass for a constant in the run.
    with Outside(instance.protocol).as_at_first():
        config, settled = _settle(instance)
    if ghosts := instance.ghosts:
        config = {v: ghosts.cleared(v, registers) for v, registers in config.items()}
    return config, settled


def _let_a_timer_run_out(instance: Instance, config: Configuration) -> list[int]:
    """Count all timers down until the first is at 0, and return whose were running."""
    if not (timers := instance.timers):
        return []
    soonest = {v: min(left) for v in config if (left := timers.running(config[v]))}
    ticks = min(soonest.values(), default=0)
    config.update({v: timers.counted(config[v], ticks) for v in soonest})
    return list(soonest)


def _settle(instance: Instance) -> tuple[Configuration, bool]:
    config = instance.default_configuration()
    network, silent = instance.network, instance.protocol.silent
    choices = Choices(0, ())
    waiting = dict.fromkeys(filter(config.__contains__, network.ranks))
    for _ in range(200 + 30 * network.n):
        if not waiting:
            waiting = dict.fromkeys(_let_a_timer_run_out(instance, config))
        if not (waiting if silent else instance.judge(config) is not None):
            return config, True
        for process in list(waiting):
            del waiting[process]
            view = instance.true_view(process, config)
            try:
                if options := instance.options(view):
                    option, outcome = choices.pick(options)
                    config[process] = options[option][outcome][0]
                    instance.require_legal(view, config[process])
                    waiting.update(dict.fromkeys((*network.neighbours[process], process)))
            except Broken:
                return {**config, process: view.stored}, False
    return config, False

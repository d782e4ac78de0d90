"""A sound protocol, and for each kind of property a variant that breaks it in nearly any run."""

import random

import attrs

import cholla


@attrs.frozen
class Level:
    x: int = cholla.register(cholla.Integer(0, 3))


class Sound(cholla.Protocol):
    registers = Level

    def rule(self, view):
        return Level(max(view.own.x - 1, 0))

    def legitimate(self, network, config):
        return not any(level.x for level in config.values())

    @cholla.at_most("moves")
    def brief(self, network):
        return 3 * network.n

    @cholla.each_step
    def never_rises(self, network, before, after):
        return all(after[v].x <= before[v].x for v in after)


class Unclaimed(Sound):
    brief = never_rises = None


class WrongOutput(Unclaimed):
    def rule(self, view):
        return view.own


class Livelock(Unclaimed):
    def rule(self, view):
        return Level(view.own.x and view.own.x % 3 + 1)


class Closure(Unclaimed):
    silent = False

    def rule(self, view):
        return Level((view.own.x + 1) % 4)

    def legitimate(self, network, config):
        return config[1].x != 3


class Deadlock(Unclaimed):
    silent = False


class Starvation(Unclaimed):
    silent = False

    def rule(self, view):
        return Level(int(not view.own.x))

    def legitimate(self, network, config):
        return True

    def infinitely_often(self, view):
        return view.own.x == 3


class RuleRaised(Unclaimed):
    def rule(self, view):
        return Level(0 // (not view.own.x))


class OutsideDomain(Unclaimed):
    def rule(self, view):
        return Level(view.own.x and 4)


class ImpureRule(Unclaimed):
    def rule(self, view):
        return Level(view.own.x and random.randrange(1))


def _claiming(claim):
    return type("Bold", (Unclaimed,), {"bold": claim, "__module__": __name__})


Rounds = _claiming(cholla.at_most("rounds")(lambda self, network: 0))
Steps = _claiming(cholla.at_most("steps")(lambda self, network: 0))
Moves = _claiming(cholla.at_most("moves")(lambda self, network: 0))
Closed = _claiming(cholla.closed(lambda self, net, config: any(r.x for r in config.values())))
Decreasing = _claiming(cholla.decreasing(lambda self, network, config: 0))
EachStep = _claiming(cholla.each_step(lambda self, network, before, after: False))
Always = _claiming(cholla.always(lambda self, net, config: not any(r.x for r in config.values())))
Actions = _claiming(cholla.each_step(lambda self, network, before, after, moves: not moves))
Sometimes = _claiming(cholla.sometimes(lambda self, network, config: False))


class OnceConverged(Starvation):
    infinitely_often = cholla.Protocol.infinitely_often

    @cholla.each_step(once_converged=True)
    def bold(self, network, before, after):
        return False


@attrs.frozen
class LevelWithHistory(Level):
    has_moved: bool = cholla.register(cholla.Boolean(), ghost=True)


class Ghost(Unclaimed):
    registers = LevelWithHistory

    def rule(self, view):
        if not view.own.x:
            return view.own
        return LevelWithHistory(0 if view.own.has_moved else view.own.x % 3 + 1, True)


class Measured(Sound):
    @cholla.measure
    def height(self, network, config):
        return 1 + sum(level.x for level in config.values())


class Fragile(Unclaimed):
    """From a clean start it never goes wrong by itself, but it never gets over its own fault."""

    fault_kinds = ("jam",)

    def rule(self, view):
        return view.own if view.own.x == 3 else super().rule(view)

    @cholla.fault
    def jam(self, view):
        return Level(3)


@attrs.frozen
class Ticket:
    issued: bool = cholla.register(cholla.Boolean())
    stamped: bool = cholla.register(cholla.Boolean())


class Forgetful(cholla.Protocol):
    """A clean process stamps its ticket. It is stuck if it then loses the stamp and no more."""

    registers = Ticket

    def rule(self, view):
        return view.own if view.own.issued else Ticket(True, True)

    def legitimate(self, network, config):
        return all(ticket.stamped for ticket in config.values())


class Regressing(Forgetful):
    """The second process follows the first, so only going back in time can put it ahead."""

    def rule(self, view):
        return super().rule(view) if view.id == 1 or view.neighbours[1].issued else view.own

    @cholla.always
    def bold(self, network, config):
        return config[1].issued or not config[2].issued


class Heir(Sound):
    """Its end is right, but on the way it breaks a claim that it has only inherited."""

    brief = None

    def rule(self, view):
        return Level((0, 2, 3, 0)[view.own.x])


class Elsewhere(Unclaimed):
    @cholla.each_step(daemons=("central", "async"))
    def bold(self, network, before, after):
        return False


class Composed(Unclaimed):
    """Its part is right, and the layer above that is not."""

    lower = cholla.Part(Unclaimed)

    def rule(self, view):
        return cholla.first_of(self.lower.rule(view), Level(1 // view.own.x))


class Named(Unclaimed):
    anonymous = True

    def rule(self, view):
        return Level(0 * view.id)


class Numbered(Unclaimed):
    anonymous = True

    @cholla.everywhere
    def legitimate(self, view):
        return view.ports != (0,)


@attrs.frozen
class Ticking(Level):
    left: int = cholla.register(cholla.Timer(40))


class TimerRunsOut(Unclaimed):
    """It is right until its timer has run out."""

    registers = Ticking

    def rule(self, view):
        own = view.own
        return own if own.left or own.x == 3 else Ticking(3, 0) if own.x else Ticking(1, 40)

    def legitimate(self, network, config):
        return all(each.x < 3 for each in config.values())


class Expiring(WrongOutput):
    expiry = 30


class Hermit(Unclaimed):
    """It goes wrong once it has lost a neighbour."""

    graphs, expiry = "any", 30

    def rule(self, view):
        return Level(0 if view.degree else 3)

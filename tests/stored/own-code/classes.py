import attrs

import cholla

TOP = 3


@attrs.frozen
class Level:
    height: int = cholla.register(cholla.Integer(0, 3))


class Whole(cholla.Protocol):
    registers = Level

    def rule(self, view):
        return Level(min(3, view.own.height + 1))

    def legitimate(self, network, config):
        return all(level.height == 3 for level in config.values())

    @cholla.at_most("moves")
    def climbs(self, network):
        return 3 * network.n


class WithConstant(Whole):
    def rule(self, view):
        return Level(TOP)


def top():
    return Level(3)


class WithFunction(Whole):
    def rule(self, view):
        return top()

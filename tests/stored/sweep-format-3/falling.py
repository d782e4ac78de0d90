import attrs

import cholla


@attrs.frozen
class Level:
    x: int = cholla.register(cholla.Integer(0, 3))


class Falling(cholla.Protocol):
    registers = Level
    m = cholla.Parameter(1)
    mood = cholla.Parameter("=calm")

    def rule(self, view):
        return Level(max(view.own.x - self.m, 0))

    def legitimate(self, network, config):
        return not any(level.x for level in config.values())

    @cholla.measure
    def debt(self, network, config):
        return -sum(level.x for level in config.values()) / 4

    @cholla.measure
    def seed(self, network, config):
        return config[1].x > 0

    @cholla.sometimes
    def flat(self, network, config):
        return len(set(config.values())) == 1

    @cholla.sometimes
    def overflowed(self, network, config):
        return any(level.x > 3 for level in config.values())

"""The model: a protocol is a pure function from a local view to the next registers.

A process is enabled when that function's result differs from its registers. The rule sees a
`View` and nothing else. The specification sees the whole `Network` and configuration, and never
takes part in a move.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import Enum
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, overload

import attrs

from cholla.runtime.model.network import Network
from cholla.runtime.model.view import View

R = TypeVar("R")
T = TypeVar("T")
Plain = TypeVar("Plain", bound=float | Iterable[Any] | Enum | None)

Configuration = dict[int, Any]
"""The registers of every process, by identifier."""

ANY_GRAPH = "any"


def _identifiers(processes: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted(set(processes)))


@attrs.frozen
class Violation:
    """Why a configuration is not legitimate, and the identifiers of the processes to look at."""

    message: str
    vertices: tuple[int, ...] = attrs.field(default=(), converter=_identifiers)

    def __bool__(self) -> bool:
        return False


class Parameter(Generic[T]):
    """A constant that `--param NAME=VALUE` sets. Rules read it as `self.NAME`.

    The default may be a function of the network. A given value must have the default's type.
    """

    @overload
    def __init__(
        self, default: Callable[[Network], T], *, minimum: float | None = None
    ) -> None: ...

    @overload
    def __init__(
        self: Parameter[Plain], default: Plain, *, minimum: float | None = None
    ) -> None: ...

    def __init__(self, default: Any, *, minimum: float | None = None) -> None:
        self.default = default
        self.minimum = minimum

    if TYPE_CHECKING:
        # A run sets the value on its own copy of the protocol; this tells type checkers so.
        def __get__(self, protocol: object, owner: object) -> T: ...


class Protocol(Generic[R]):
    """A distributed algorithm with its specification.

    A subclass must define `registers`, `rule` and `legitimate`. The rest is optional.

    Attributes:
        registers: The frozen attrs class that each process holds.
        output: The name of the register that is the answer. By default, the first.
        silent: Whether it stops. If not, it is judged by convergence to `legitimate` and closure.
            None if it may stop or go on.
        identifiers: "any" if the real ones may be any n distinct values of 1 to N.
        anonymous: Whether processes have no identifiers, and know their neighbours by port.
        graphs: The family it is meant for: connected, cactus, tree, ring, path, grid or a `Family`;
            or "any", which includes disconnected graphs.
        expiry: The ticks after which a process drops a neighbour that it has not heard.
        max_delay, max_drift: What its timers assume: the most ticks until an update is read, by
            default 16; and the share by which a clock may run fast or slow, by default 0.
        daemons: The daemons it is meant for, its default first. Empty means all.
        clamps: Whether it copes with values outside their domains, so that stress tries those.
        fault_kinds: The kinds of fault that it is meant for, and that stress draws. None means all.
        rule_timeout: After so many seconds, one call of the rule is taken never to return.
        expected_name: What reports call the output that `expected` returns.
        bound_parts: The runtime's. Each `Part`, once its parameters are set.
    """

    registers: type[R]
    output: ClassVar[str | None] = None
    silent: ClassVar[bool | None] = True
    identifiers: ClassVar[str] = "1 to n"
    anonymous: ClassVar[bool] = False
    graphs: ClassVar[Any] = "connected"
    expiry: Any = None
    max_delay: Any = None
    max_drift: Any = None
    daemons: ClassVar[tuple[str, ...]] = ()
    clamps: ClassVar[bool] = False
    fault_kinds: ClassVar[Sequence[str] | None] = None
    rule_timeout: ClassVar[float] = 5
    expected_name: ClassVar[str] = "the expected one"
    bound_parts: Sequence[Any] = ()

    def rule(self, view: View[R]) -> R:
        """Return the process's next registers; its present ones if it has nothing to do."""
        raise NotImplementedError

    def legitimate(self, network: Network, config: Mapping[int, R]) -> bool | Violation:
        """Return True if `config` meets the specification, else False or a `Violation`."""
        raise NotImplementedError

    def infinitely_often(self, view: View[R]) -> int:
        """Say whether the process now has what it must get again and again, such as the token."""
        return True

    def expected(self, network: Network) -> Mapping[int, Any] | None:
        """Return each process's right output, for reports, if there is a reference answer."""
        return None

    def leaders(self, network: Network) -> Sequence[int]:
        """Return the admissible leaders, the default first; none for a protocol without one."""
        return network.ids

    def constants(self, network: Network, process: int) -> Any:
        """Return what the model grants `process` beforehand, as `view.constants`."""
        return None

    def objection(self, network: Network) -> str | None:
        """Say why the protocol is not meant for this network, or return None."""
        return None


def class_attributes(cls: type[Any], kind: type[T]) -> dict[str, T]:
    """Return the attributes of one kind that a class has or inherits, sorted by name."""
    # `inspect.getmembers` takes four times as long, which shows in a search of many small runs.
    members: dict[str, Any] = {}
    for owner in reversed(cls.__mro__[:-1]):
        members |= vars(owner).copy()
    return dict(sorted(item for item in members.items() if isinstance(item[1], kind)))

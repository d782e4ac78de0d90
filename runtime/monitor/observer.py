"""The hooks through which traces, pages and progress bars follow a run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from cholla.runtime.model.network import Change
from cholla.runtime.model.options import Options, Pick
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.view import View

RESTART = "restart"


class Observer:
    """The base class for code that follows a run. Each hook does nothing unless it is overridden.

    An observer must not change the run, but may end it by raising `Broken`.

    Attributes:
        follows_steps: Whether to call `sent`, `lost`, `took`, `read` and `landed`, which cost time.
    """

    follows_steps = False

    def started(self, config: Configuration) -> None:
        """The run begins. `config` is the monitor's configuration, which changes in place."""

    def sent(self, sender: int) -> None:
        """Updates have been put on this process's links."""

    def lost(self, link: Delivery) -> None:
        """One of the deliveries that `took` is about to name does not arrive."""

    def took(self, deliveries: Sequence[Delivery], turns: Sequence[int]) -> None:
        """A step begins, which consists of these events. Its moves follow."""

    def read(self, process: int, updates: Sequence[tuple[Any, ...]]) -> None:
        """A process has read updates. Each begins with its sender and its registers."""

    def misled(self, truths: Mapping[int, Any]) -> None:
        """The move that follows is stale. These are the registers that its copies differ from."""

    def picked(self, process: int, options: Options, pick: Pick) -> None:
        """The move that follows was one of several on offer."""

    def landed(self, step: int) -> None:
        """Faults have landed after this step."""

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        """A process moved on `view`. `text` is the canonical form of the change."""

    def stepped(self, round: int, moves: int) -> None:
        """A step with at least one move is over."""

    def measured(self, answers: Sequence[Any]) -> None:
        """The protocol's own measures have been taken anew."""

    def believes(self, link: Delivery, is_heard: bool) -> None:
        """A link's receiver has dropped its sender from its view, or has taken it back."""

    def ran_out(self, process: int) -> None:
        """A timer of this process has reached 0."""

    def damaged(self, process: int, old: Any, new: Any, fault: int) -> None:
        """The fault of this number has written registers. For a newcomer, `old` is None."""

    def struck(self, kind: str, victims: Sequence[int], round: int, fault: int) -> None:
        """The fault of this number has landed; or, with the kind `RESTART`, its victims are up."""

    def ended(self, victims: Sequence[int], fault: int) -> None:
        """The duration of the fault of this number has passed."""

    def settled(self, round: int) -> None:
        """The run was judged at a silence, and found right."""

    def lied(self, process: int) -> None:
        """A Byzantine process has written arbitrary values, in place of following its rule."""

    def rewired(self, change: Change) -> None:
        """The graph has changed. `struck` follows."""

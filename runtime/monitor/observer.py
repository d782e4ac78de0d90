"""The hooks through which traces, pages and progress bars follow a run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from cholla.runtime.model.network import Change
from cholla.runtime.model.options import Options, Pick
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.view import View


class Observer:
    """The base class for code that follows a run. Each hook does nothing unless it is overridden.

    An observer must not change the run, but may end it by raising `Broken`.

    Attributes:
        follows_steps: Whether to call `lost`, `took`, `picked` and `landed`, which cost time.
    """

    follows_steps = False

    def started(self, config: Configuration) -> None:
        """The run begins. `config` is the monitor's configuration, which changes in place."""

    def lost(self, link: Delivery) -> None:
        """One of the deliveries that `took` is about to name does not arrive."""

    def took(self, deliveries: Sequence[Delivery], turns: Sequence[int]) -> None:
        """A step begins, which consists of these events. Its moves follow."""

    def picked(self, process: int, options: Options, pick: Pick) -> None:
        """The move that follows was one of several on offer."""

    def landed(self, step: int) -> None:
        """Faults have landed after this step."""

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        """A process moved on `view`. `text` is the canonical form of the change."""

    def stepped(self, round: int, moves: int) -> None:
        """A step with at least one move is over."""

    def damaged(self, process: int, old: Any, new: Any, fault: int) -> None:
        """The fault of this number has written registers. For a newcomer, `old` is None."""

    def struck(self, kind: str, victims: Sequence[int], round: int) -> None:
        """A fault has landed."""

    def settled(self, round: int) -> None:
        """The run was judged at a silence, and found right."""

    def lied(self, process: int) -> None:
        """A Byzantine process has written arbitrary values, in place of following its rule."""

    def rewired(self, change: Change) -> None:
        """The graph has changed. `struck` follows."""

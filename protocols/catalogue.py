"""The shipped protocols, by name."""

from __future__ import annotations

from typing import Any

from protocols.mutual_visibility import Mvs1
from runtime.model import Protocol

PROTOCOLS: dict[str, type[Protocol[Any]]] = {
    "mvs1": Mvs1,
}

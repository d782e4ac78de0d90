"""What a user says with `--format`: parts joined by a plus, as in `headed+spaces+decimal-comma`."""

from __future__ import annotations

from typing import NamedTuple

from cholla.graphs.formats.cells import SEPARATORS
from cholla.graphs.simple import Doubt
from cholla.runtime.errors import InputError

_DELIMITERS = {name: delimiter for delimiter, name in SEPARATORS.items()}
_DECIMAL_MARKS = ("decimal-point", "decimal-comma")


class StatedFormat(NamedTuple):
    """The parts of a `--format`, each of which may be left out."""

    name: str | None = None
    separator: str | None = None
    decimal: str | None = None

    @classmethod
    def of(cls, format: str | None) -> StatedFormat:
        parts: dict[str, str] = {}
        for part in [] if format is None else str(format).lower().split("+"):
            key = "separator" if part in _DELIMITERS else "name"
            key = "decimal" if part in _DECIMAL_MARKS else key
            if parts.setdefault(key, part) != part:
                raise InputError(f"the format cannot be both {parts[key]} and {part}")
        return cls(**parts)

    @property
    def delimiter(self) -> str | None:
        return _DELIMITERS[self.separator] if self.separator else None

    def joined(self, format: str) -> str:
        """Return another format, completed by the parts of this one that it leaves open."""
        parts = (new or old for new, old in zip(self.of(format), self, strict=True))
        return "+".join(filter(None, parts))

    def kept_in(self, doubt: Doubt) -> Doubt:
        """Return a doubt whose advice keeps what the user has settled already."""
        return Doubt(
            doubt.question, {self.joined(name): why for name, why in doubt.formats.items()}
        )

"""What the readers of rows share: saying how a file was read, and refusing to guess."""

from __future__ import annotations

from typing import TypedDict

import attrs

from cholla.graphs.simple import Draft, Graph
from cholla.runtime.errors import InputError


class Reading(TypedDict):
    """How a table was read. It is plain data, so that networkx can still write the graph.

    Attributes:
        how: The format, the header and the columns of the ends.
        further: For each further column, its title and then the attributes that it became.
    """

    how: str
    further: list[list[str]]


@attrs.define
class Described(Draft):
    how: str = ""
    further: list[list[str]] = attrs.Factory(list)

    def finish(self) -> Graph:
        graph = super().finish()
        graph.graph["reading"] = Reading(how=self.how, further=self.further)
        return graph


def doubt(question: str, **formats: str) -> InputError:
    """Return the refusal of a file that has two readings, with the formats that settle it."""
    choices = ", or ".join(f"--format {name} {meaning}" for name, meaning in formats.items())
    return InputError(f"{question}. Give {choices}")

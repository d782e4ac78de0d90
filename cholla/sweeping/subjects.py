"""The protocols of a sweep, each loaded once, and the fingerprint of the user's code."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from hashlib import blake2b
from pathlib import Path
from types import CodeType
from typing import Any
from uuid import uuid4

from cholla.protocols.catalogue import PROTOCOLS
from cholla.runtime.model.properties import properties_of
from cholla.scenarios.protocol_source import (
    ProtocolSource,
    load_protocol,
    protocol_file,
    protocol_name,
    protocol_reference,
    source_files,
)
from cholla.scenarios.user_code.loading import load_of
from cholla.scenarios.user_code.survey import Survey
from cholla.workers.shipping import Packed, pack, with_odd_parameters

# Code without a text can be recognized only by the process that holds it.
_tokens: dict[CodeType, str] = defaultdict(lambda: uuid4().hex)


def hashed(texts: list[str]) -> str:
    return blake2b(ascii(texts).encode(), digest_size=16).hexdigest()


def text_of(file: Path) -> str:
    """Return a file's contents for a fingerprint, whichever line ends a checkout gave it."""
    return file.read_bytes().replace(b"\r\n", b"\n").hex()


class Subject:
    """One protocol of a sweep.

    Attributes:
        protocol: It has the sweep's parameters that are not plain data, unlike `unbound`.
        reference: What `--protocol` would take.
        file: The file that the user named, if the protocol was given so.
    """

    def __init__(self, source: ProtocolSource, params: Mapping[str, Any]) -> None:
        self.unbound = load_protocol(source)
        self.protocol = with_odd_parameters(self.unbound, params)
        self.label, self.reference = protocol_name(source), protocol_reference(source)
        self.is_shipped = isinstance(source, str) and source in PROTOCOLS
        self.has_claims = not self.is_shipped and bool(properties_of(self.protocol).claims)
        located = protocol_file(source)
        self.file = located[0].resolve() if located else None
        self.survey = Survey(self.protocol)
        self.files = source_files(self.protocol, self.survey)
        # Taken now, before a run can change anything, and before the user goes on editing.
        self.fingerprint = hashed(self._code())

    def _code(self) -> list[str]:
        survey = self.survey
        if self.is_shipped:
            return []
        if self.file:
            return [survey.digest, *sorted(f"{file.name} {text_of(file)}" for file in self.files)]
        tokens = [_tokens[code] for code in survey.textless]
        return [survey.digest if survey.is_complete else uuid4().hex, *tokens]

    @property
    def doubt(self) -> str | None:
        """Why the same code will have another fingerprint in another process, if it will."""
        if self.is_shipped or self.file:
            return None
        if not self.survey.is_complete:
            return f"the code of {self.label} cannot be recognized, since {self.survey.obstacle}"
        if textless := self.survey.textless:
            return (
                f"only one process can recognize the code of {self.label}, since "
                f"{textless[0].co_name} has no source, or that was edited after it was imported"
            )
        return None

    def data_changed_since(self, moment: float) -> Iterator[Path]:
        """Yield the files, other than code, that a protocol's file has read and that are newer."""
        load = load_of(type(self.protocol).__module__)
        for file in load.reads if load else ():
            if file.suffix != ".py" and file.is_file():
                # A file that was moved into place keeps its mtime, but not its ctime.
                status = file.stat()
                if max(status.st_mtime, status.st_ctime) >= moment:
                    yield file

    @cached_property
    def packed(self) -> Packed:
        """What a worker needs of one of the user's protocols. It may raise `Unsendable`."""
        return pack(self.protocol)

"""Traces: a run's scenario, then a short mark for each move, as lines of JSON.

Every line begins with a CRC-32 of its own text and all before it. So a file that was cut short is
still a trace, and one that was altered is not. docs/traces.md has the format.
"""

from __future__ import annotations

import ast
import json
from base64 import b64encode
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any, Self
from zlib import crc32

from cholla.faults.revisions import Revision
from cholla.runtime.errors import InputError
from cholla.runtime.files import PathLike, partial_name, require_replaceable, write_fully
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.schedule import Delivery, Step
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import Observer

FORMAT = 1
_MOVES_A_LINE = 32
_TURNS_A_LINE = 256
_NOBODY = 0
_MARK = 4
_OPENING = b'{"crc":"'
_BODY = len(_OPENING) + len(b'01234567",')
_LONGEST_LINE = 2**30


def mark(text: bytes) -> str:
    """Return four characters that stand for what a move changed."""
    return b64encode(crc32(text).to_bytes(4)[1:]).decode()


def _literal(name: str) -> Hashable:
    """Return the number or tuple that a name spells, or else the name."""
    try:
        node: Hashable = int(name) if name.isdigit() else ast.literal_eval(name)
        hash(node)
    except (ValueError, SyntaxError, TypeError, RecursionError):
        return name
    return node if node is not None and str(node) == name else name


def _is_literal(node: Hashable) -> bool:
    return not isinstance(node, str) and _literal(str(node)) == node


class TraceWriter(Observer):
    """Streams a run to a file. An older file of that name is replaced only by a finished trace."""

    def __init__(
        self, path: PathLike, scenario: Mapping[str, Any], nodes: Collection[Any], daemon: Daemon
    ) -> None:
        self.follows_steps, self._has_deliveries = not daemon.seeded, daemon.stale_copies
        self._target = require_replaceable(path).resolve()
        self._path = partial_name(self._target) if self._target.exists() else self._target
        literals = [str(node) for node in nodes if _is_literal(node)]
        self._header = {
            "cholla": "trace",
            "format": FORMAT,
            "revision": Revision.LATEST,
            "literals": len(literals) == len(nodes) or literals,
            "scenario": scenario,
            **({"landings": True} if self.follows_steps else {}),
        }
        self._crc = 0
        self._movers: list[int] = []
        self._marks: list[str] = []
        self._steps: dict[str, list[Any]] = {"turns": [], "heard": [], "landed": []}

    def __enter__(self) -> Self:
        try:
            self._file = self._path.open("wb", buffering=0)
        except OSError as error:
            raise InputError(f"cannot write {self._target}: {error.strerror}") from None
        self._write(self._header)
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        # What is still buffered is dropped: Ctrl-C may have come in the middle of a move.
        self._file.close()
        if error is not None:
            error.add_note(f"the trace so far is in {self._path}")

    def _write(self, record: Mapping[str, Any]) -> None:
        body = json.dumps(record, separators=(",", ":")).encode()[1:]
        self._crc = crc32(body, self._crc)
        write_fully(self._file, b'%s%08x",%s\n' % (_OPENING, self._crc, body), self._path)

    def _flush(self) -> None:
        steps = {key: entries for key, entries in self._steps.items() if entries}
        if self._movers or steps:
            self._write({"movers": self._movers, "marks": "".join(self._marks), **steps})
        self._movers, self._marks, self._steps = [], [], {key: [] for key in self._steps}

    def took(self, deliveries: Sequence[Delivery], turns: Sequence[int]) -> None:
        """Record a step that Trio chose. It has at most one turn, and delivers only to that one."""
        if len(self._steps["turns"]) >= _TURNS_A_LINE:
            self._flush()
        self._steps["turns"].append(turns[0] if turns else _NOBODY)
        if self._has_deliveries:
            self._steps["heard"].append([sender for sender, _ in deliveries])

    def landed(self, step: int) -> None:
        self._steps["landed"].append(step)

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        self._movers.append(view.id)
        self._marks.append(mark(text))
        if len(self._movers) >= _MOVES_A_LINE:
            self._flush()

    def finish(self, ending: Mapping[str, Any]) -> None:
        self._flush()
        self._write({"end": ending})
        self._file.close()
        self._path.replace(self._target)


class TraceReader:
    """Checks a whole trace once, then streams it as often as needed.

    Attributes:
        scenario: The data of the scenario that was run.
        ending: The recorded verdict and digest; None if the trace was cut short.
        length: The number of moves recorded.
        landings: The steps after which faults landed; None if they landed at their moments.
    """

    def __init__(self, path: PathLike) -> None:
        self._path = Path(path)
        records = self._records()
        header = next(records, None)
        if header is None:
            raise InputError("the trace is cut short within its first line, so it holds no run")
        if header.get("format") != FORMAT:
            raise InputError(
                f"trace format {header.get('format')!r} is unknown; "
                f"this Cholla reads up to format {FORMAT}"
            )
        if not isinstance(header.get("scenario"), dict):
            raise InputError("the trace is damaged: line 1 holds no scenario")
        self.scenario: dict[str, Any] = header["scenario"]
        revision, self._literals = header.get("revision", 1), header.get("literals", [])
        if revision not in list(Revision) or not isinstance(self._literals, bool | list):
            raise InputError("the trace is of a later Cholla; upgrade to replay it")
        self.revision = Revision(revision)
        self.ending: dict[str, Any] | None = None
        self.length = 0
        self.landings = set[int]() if header.get("landings") else None
        for number, record in enumerate(records, 2):
            if self.ending is not None or not _is_well_formed(record):
                raise InputError(f"the trace is damaged: line {number:,} does not belong there")
            self.ending = record.get("end")
            self.length += len(record.get("movers", ()))
            if self.landings is not None:
                self.landings.update(record.get("landed", ()))

    def nodes(self, names: Iterable[str]) -> dict[str, Hashable]:
        """Return the vertices that were no strings when the run was recorded, by name."""
        listed = set(map(str, self._literals)) if isinstance(self._literals, list) else None
        return {name: _literal(name) for name in names if listed is None or name in listed}

    def _lines(self) -> Iterator[bytes]:
        try:
            with self._path.open("rb") as file:
                if not _OPENING.startswith(file.read(len(_OPENING))):
                    raise InputError("not a Cholla trace; `cholla run --trace FILE` writes one")
                file.seek(0)
                yield from iter(lambda: file.readline(_LONGEST_LINE), b"")
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror or error}") from None

    def _records(self) -> Iterator[dict[str, Any]]:
        crc = 0
        for number, line in enumerate(self._lines(), 1):
            text = line.rstrip(b"\r\n")
            crc = crc32(text[_BODY:], crc)
            if text[:_BODY] != b'%s%08x",' % (_OPENING, crc):
                if not line.endswith(b"\n"):
                    return
                raise InputError(f"the trace is damaged: line {number:,} fails its checksum")
            try:
                yield json.loads(text)
            except (ValueError, RecursionError):
                if not line.endswith(b"\n"):
                    return
                raise InputError(f"the trace is damaged: line {number:,} is not JSON") from None

    def moves(self) -> Iterator[tuple[int, str]]:
        """Yield each move's process and mark."""
        for record in self._records():
            for index, process in enumerate(record.get("movers", ())):
                yield process, record["marks"][_MARK * index : _MARK * (index + 1)]

    def steps(self) -> Iterator[Step]:
        """Yield the steps that Trio chose."""
        for record in self._records():
            turns = record.get("turns", [])
            for process, heard in zip(turns, record.get("heard") or repeat(()), strict=False):
                deliveries = [(sender, process) for sender in heard]
                yield Step(deliveries, {} if process == _NOBODY else {process: {}})


def _is_well_formed(record: dict[str, Any]) -> bool:
    if "end" in record:
        return isinstance(record["end"], dict) and record.keys() == {"crc", "end"}
    movers, marks, heard = record.get("movers"), record.get("marks"), record.get("heard", [])
    turns = record.get("turns", [])
    return (
        isinstance(heard, list)
        and all(map(_is_list_of_numbers, [movers, turns, record.get("landed", []), *heard]))
        and len(heard) in (0, len(turns))
        and isinstance(marks, str)
        and len(marks) == _MARK * len(record["movers"])
    )


def _is_list_of_numbers(value: object) -> bool:
    return isinstance(value, list) and all(type(item) is int for item in value)

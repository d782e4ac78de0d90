"""Reading and appending to the CSV file of a sweep.

Rows are only ever appended, each in one write. Killing a sweep can therefore damage the last line
and nothing else. When the sweep resumes, that line is dropped and its run is done again.

A user may have saved the file from a spreadsheet in between, with another delimiter, line end or
encoding. New rows are written in whichever `Dialect` the file has. Results are stored data, so
unlike any other text they may be in Windows-1252.
"""

from __future__ import annotations

import codecs
import csv
import io
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from cholla.runtime.errors import InputError
from cholla.runtime.files import PathLike, require_writable, write_fully
from cholla.sweeping.rows import COLUMNS, Key, SweepRow, cells_of, key_of, row_of

FINGERPRINT_LENGTH = 13


class Dialect(NamedTuple):
    """The delimiter, line end and encoding of a file. A spreadsheet picks them by its locale."""

    delimiter: str = ","
    line_end: str = "\n"
    encoding: str = "utf-8"

    def line(self, cells: Sequence[object]) -> bytes:
        text = io.StringIO()
        csv.writer(text, delimiter=self.delimiter, lineterminator=self.line_end).writerow(cells)
        return text.getvalue().encode(self.encoding)

    def cells(self, line: bytes) -> list[str]:
        try:
            return next(csv.reader([line.decode(self.encoding)], delimiter=self.delimiter))
        except (UnicodeDecodeError, csv.Error):
            return []


class Stored(NamedTuple):
    """The contents of a results file.

    `sweep` is the fingerprint in its rows, and `sound` the number of bytes before any torn last
    line.
    """

    rows: dict[Key, SweepRow]
    sweep: str | None
    sound: int
    dialect: Dialect = Dialect()


WhyNot = Callable[[Stored], str | None]
"""Says why the rows of a file are not those of this sweep, or None if they are."""


def _dialect_of(header: bytes, lines: list[bytes]) -> Dialect:
    line_end = header[len(header.rstrip(b"\r\n")) :].decode() or "\n"
    for delimiter in ",;\t":
        if (dialect := Dialect(delimiter, line_end)).cells(header) == COLUMNS:
            break
    else:
        raise InputError("it is not a sweep's results: the header differs")
    whole = b"".join(line for line in lines if line.endswith((b"\n", b"\r")))
    # In a file as we write it, or one that is partly UTF-8, other bytes are damage.
    if dialect != Dialect() and not whole.isascii() and whole.decode(errors="ignore").isascii():
        return dialect._replace(encoding="cp1252")
    return dialect


def parse(data: bytes) -> Stored:
    """Read a results file. A torn last line is left out, and any other damage is an error."""
    if Dialect().line(COLUMNS).startswith(data):
        return Stored({}, None, 0)
    header, *lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True) or [b""]
    first = 2
    if header.startswith(b"sep=") and lines:  # a hint for Excel
        header, first = lines.pop(0), 3
    dialect = _dialect_of(header, lines)
    rows: dict[Key, SweepRow] = {}
    sweep, sound = None, len(data)
    for number, line in enumerate(lines, first):
        cells = dialect.cells(line)
        ended = line.endswith((b"\n", b"\r"))
        if ended and not line.translate(None, b'",;').strip():
            continue
        if len(cells) != len(COLUMNS) or len(cells[-1]) != FINGERPRINT_LENGTH:
            if ended:
                raise InputError(f"line {number:,} is damaged; delete it to have it run again")
            return Stored(rows, sweep, sound - len(line), dialect)
        try:
            row = row_of(dict(zip(COLUMNS, cells, strict=True)))
        except InputError as error:
            raise InputError(f"line {number:,}: {error}") from None
        if sweep not in (None, cells[-1]):
            raise InputError(f"line {number:,} belongs to another sweep than those before it")
        if key_of(row) in rows:
            raise InputError(f"line {number:,} repeats an earlier run")
        sweep, rows[key_of(row)] = cells[-1], row
    return Stored(rows, sweep, sound, dialect)


def read_rows(path: PathLike) -> list[SweepRow]:
    try:
        return list(parse(Path(path).read_bytes()).rows.values())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _lock(file: BinaryIO) -> None:
    """Lock the file against other sweeps, where the system supports that."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("another sweep is writing to it now") from None
        except OSError:
            pass  # Some network file systems have no locks.


def _parse_for_resuming(data: bytes, seeds: int, why_not: WhyNot) -> Stored:
    """Read a results file, and refuse it unless it belongs to this sweep."""
    try:
        stored = parse(data)
    except InputError as error:
        raise InputError(f"{error}. Nothing was changed") from None
    if (held := max((row.seed + 1 for row in stored.rows.values()), default=0)) > seeds:
        raise InputError(f"it holds another sweep, of at least {held:,} seeds")
    if stored.sweep and (why := why_not(stored)):
        raise InputError(f"{why}. Choose another file, or delete this one")
    return stored


@contextmanager
def appending(
    path: PathLike, sweep: str, seeds: int, why_not: WhyNot
) -> Iterator[tuple[dict[Key, SweepRow], Callable[[SweepRow], None]]]:
    """Open and lock a results file. Yield its rows, and a function that appends one.

    The function adds the row both to the file and to the dictionary that was yielded. A file
    keeps the fingerprint that it has.
    """
    try:
        opened = require_writable(path).open("a+b", buffering=0)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    with opened as file:
        try:
            _lock(file)
            file.seek(0)
            data = file.read()
            rows, stored, sound, dialect = _parse_for_resuming(data, seeds, why_not)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

        def append(row: SweepRow) -> None:
            try:
                write_fully(file, dialect.line(cells_of(row, stored or sweep)), path)
            except UnicodeEncodeError:
                raise InputError(f"{path}: the next row needs UTF-8; save the file so") from None
            rows[key_of(row)] = row

        if sound < len(data):
            file.truncate(sound)
        if not sound:
            write_fully(file, dialect.line(COLUMNS), path)
        elif not data[:sound].endswith((b"\n", b"\r")):
            write_fully(file, dialect.line_end.encode(), path)
        yield rows, append

"""Reading and appending to the CSV file of a sweep.

Rows are only ever appended, each in one write. Killing a sweep can therefore damage the last line
and nothing else. When the sweep resumes, that line is dropped and its run is done again. A file
that lacks some columns, as one of an earlier format does, is replaced atomically by one that has
them, just before it gets a row.

A user may have saved the file from a spreadsheet in between, with another delimiter, line end or
encoding. New rows are written in whichever `Dialect` the file has. Results are stored data, so
unlike any other text they may be in Windows-1252.
"""

from __future__ import annotations

import codecs
import csv
import io
import os
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import zip_longest
from pathlib import Path
from typing import BinaryIO, NamedTuple

from cholla.runtime.errors import InputError
from cholla.runtime.files import PathLike, replacing, require_writable, write_fully
from cholla.sweeping.columns import FIRST, Layout
from cholla.sweeping.rows import Key, SweepRow, key_of

FINGERPRINT_LENGTH = 13
_FIRST_BYTES = 200_000
_IN_USE = "another sweep is writing to it now"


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
    line. `layout` is None if it has no header yet.
    """

    rows: dict[Key, SweepRow]
    sweep: str | None
    sound: int
    dialect: Dialect = Dialect()
    layout: Layout | None = None


WhyNot = Callable[[Stored], str | None]
"""Says why the rows of a file are not those of this sweep, or None if they are."""


def _split(data: bytes) -> tuple[bytes, bytes, list[bytes]]:
    """Return what a spreadsheet has put before the header, the header, and the other lines."""
    body = data.removeprefix(codecs.BOM_UTF8)
    header, *lines = body.splitlines(keepends=True) or [b""]
    preamble = data[: len(data) - len(body)]
    if header.startswith(b"sep=") and lines:  # a hint for Excel
        preamble, header = preamble + header, lines.pop(0)
    return preamble, header, lines


def _is_blank(line: bytes) -> bool:
    return line.endswith((b"\n", b"\r")) and not line.translate(None, b'",;').strip()


def _dialect_of(header: bytes, lines: list[bytes]) -> Dialect:
    line_end = header[len(header.rstrip(b"\r\n")) :].decode() or "\n"
    dialect = Dialect(chr(max(b",;\t", key=header.count)), line_end)
    whole = header + b"".join(line for line in lines if line.endswith((b"\n", b"\r")))
    # In a file as we write it, or one that is partly UTF-8, other bytes are damage.
    if dialect != Dialect() and not whole.isascii() and whole.decode(errors="ignore").isascii():
        return dialect._replace(encoding="cp1252")
    return dialect


def _odd_column(header: list[str]) -> str:
    for number, (found, wanted) in enumerate(zip_longest(header[: len(FIRST)], FIRST), 1):
        if found != wanted:
            shown = repr((found or "")[:40])
            return f"the header differs: column {number} of line 1 is {shown}, not {wanted!r}"
    return "the header differs after the column 'format'; none may be added, moved or renamed"


def parse(data: bytes) -> Stored:
    """Read a results file. A torn last line is left out, and any other damage is an error."""
    opening = ",".join(FIRST).encode()
    if opening.startswith(data[: len(opening)]) and not (b"\n" in data or b"\r" in data):
        return Stored({}, None, 0)
    preamble, header, lines = _split(data)
    dialect = _dialect_of(header, lines)
    if not (layout := Layout.of(dialect.cells(header))):
        raise InputError(f"it is not a sweep's results: {_odd_column(dialect.cells(header))}")
    rows: dict[Key, SweepRow] = {}
    sweep, sound = None, len(data)
    for number, line in enumerate(lines, 3 if b"sep=" in preamble else 2):
        if _is_blank(line):
            continue
        cells = dialect.cells(line)
        if len(cells) != len(layout.keys) or len(cells[-1]) != FINGERPRINT_LENGTH:
            if line.endswith((b"\n", b"\r")):
                raise InputError(f"line {number:,} is damaged; delete it to have it run again")
            return Stored(rows, sweep, sound - len(line), dialect, layout)
        try:
            row = layout.row_of(cells, has_decimal_comma=dialect.delimiter != ",")
        except InputError as error:
            raise InputError(f"line {number:,}: {error}") from None
        if sweep not in (None, cells[-1]):
            raise InputError(f"line {number:,} belongs to another sweep than those before it")
        if key_of(row) in rows:
            raise InputError(f"line {number:,} repeats an earlier run")
        sweep, rows[key_of(row)] = cells[-1], row
    return Stored(rows, sweep, sound, dialect, layout)


def read_rows(path: PathLike) -> list[SweepRow]:
    try:
        return list(parse(Path(path).read_bytes()).rows.values())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def fingerprint_in(path: PathLike) -> str | None:
    """Return the fingerprint of a file's first rows. Any fault of it is met when it is resumed."""
    with suppress(OSError, InputError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return parse(file.read(_FIRST_BYTES)).sweep
    return None


def _lock(file: BinaryIO, path: PathLike) -> None:
    """Lock the file against other sweeps, where the system supports that."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(_IN_USE) from None
        except OSError:
            pass  # Some network file systems have no locks.
        # Another sweep may have replaced the file since it was opened here.
        if not os.path.samestat(os.fstat(file.fileno()), os.stat(path)):
            raise InputError(_IN_USE)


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


def _open_locked(path: PathLike, files: ExitStack) -> BinaryIO:
    try:
        file = files.enter_context(require_writable(path).open("a+b", buffering=0))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        _lock(file, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return file


def _widened(data: bytes, dialect: Dialect, old: Layout, new: Layout) -> bytes:
    """Return a sound file with more columns. Each cell that it had keeps its text."""
    preamble, _, lines = _split(data)
    moved = (
        line if _is_blank(line) else dialect.line(new.moved_from(old, dialect.cells(line)))
        for line in lines
    )
    return b"".join([preamble, dialect.line(new.header), *moved])


def _replace(file: BinaryIO, path: PathLike, data: bytes) -> None:
    """Replace an open file, whose lock keeps other sweeps out meanwhile."""
    mode = stat.S_IMODE(os.fstat(file.fileno()).st_mode)
    if sys.platform == "win32":
        file.close()  # Windows replaces no open file.
    with replacing(path, is_ours=True) as write:
        write(data)
    with suppress(OSError):
        os.chmod(path, mode)


@contextmanager
def appending(
    path: PathLike, sweep: str, seeds: int, why_not: WhyNot, wanted: Layout
) -> Iterator[tuple[dict[Key, SweepRow], Callable[[SweepRow], None]]]:
    """Open and lock a results file. Yield its rows, and a function that appends one.

    The function adds the row both to the file and to the dictionary that was yielded. A file
    keeps the fingerprint and the columns that it has, and gets those of `wanted` that it lacks.
    """
    with ExitStack() as files:
        file = _open_locked(path, files)
        file.seek(0)
        data = file.read()
        try:
            rows, stored, sound, dialect, found = _parse_for_resuming(data, seeds, why_not)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        present = found or wanted
        layout = present.including(wanted)

        def append(row: SweepRow) -> None:
            nonlocal file, present
            try:
                line = dialect.line(layout.cells_of(row, stored or sweep))
                if present != layout:
                    _replace(file, path, _widened(data[:sound], dialect, present, layout))
                    file, present = _open_locked(path, files), layout
            except UnicodeEncodeError:
                raise InputError(f"{path}: the next row needs UTF-8; save the file so") from None
            write_fully(file, line, path)
            rows[key_of(row)] = row

        if sound < len(data):
            file.truncate(sound)
        if not sound:
            write_fully(file, dialect.line(layout.header), path)
        elif not data[:sound].endswith((b"\n", b"\r")):
            write_fully(file, dialect.line_end.encode(), path)
        yield rows, append

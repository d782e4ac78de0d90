"""Reading a file, which may be gzipped, and its text, which is UTF-8."""

from __future__ import annotations

import gzip
import io
import re
import sys
import zlib
from pathlib import Path

from cholla.graphs.limits import MOST_BYTES
from cholla.runtime.errors import InputError

_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Office file; save it as CSV",
    b"BZh91AY": "compressed with bzip2; unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz; unpack it, or use gzip",
}
_TOO_LARGE = f"beyond the limit of {MOST_BYTES // 2**20} MiB"


def read_bytes(path: Path | None) -> bytes:
    """Return the content of a file, or of standard input. Refuse archives and spreadsheets."""
    try:
        if path is None:
            data = sys.stdin.buffer.read(MOST_BYTES + 1)
        elif path.stat().st_size > MOST_BYTES:
            raise InputError(f"the file is {_TOO_LARGE}")
        else:
            with path.open("rb") as file:
                data = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"the input is {_TOO_LARGE}")
    data = _decompressed(data) if data.startswith(b"\x1f\x8b") else data
    for magic, what in _NOT_TEXT.items():
        if data.startswith(magic):
            raise InputError(f"this is {what}")
    return data


def _decompressed(data: bytes) -> bytes:
    try:
        plain = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged: {error}") from None
    if len(plain) > MOST_BYTES:
        raise InputError(f"decompressed, the file is {_TOO_LARGE}")
    return plain


def text_of(data: bytes) -> str:
    """Return the text of a file's content, with plain line ends."""
    try:
        text = data.decode("utf-8-sig").rstrip("\x00\x1a")
    except UnicodeDecodeError as error:
        line = len(error.object[: error.end].splitlines())
        raise InputError(f"line {line:,} is not valid UTF-8; save it as UTF-8") from None
    if "\x00" in text:
        raise InputError("this is no UTF-8 text, since it has zero bytes; save it as UTF-8")
    text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    # Files that were joined together have a byte-order mark at each seam.
    return text.lstrip("\ufeff").replace("\n\ufeff", "\n")

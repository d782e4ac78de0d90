"""Reading a text file however it was saved: compressed or not, and in any usual encoding."""

from __future__ import annotations

import codecs
import gzip
import io
import re
import sys
import zlib
from pathlib import Path

from cholla.graphs.limits import MOST_BYTES
from cholla.runtime.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Office file; save it as CSV",
    b"BZh91AY": "compressed with bzip2; unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz; unpack it, or use gzip",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_TOO_LARGE = f"beyond the limit of {MOST_BYTES // 2**20} MiB"


def _read_bytes(path: Path | None) -> bytes:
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
    return _decompressed(data) if data.startswith(b"\x1f\x8b") else data


def _decompressed(data: bytes) -> bytes:
    try:
        plain = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged: {error}") from None
    if len(plain) > MOST_BYTES:
        raise InputError(f"decompressed, the file is {_TOO_LARGE}")
    return plain


def _marked_encoding(data: bytes) -> str | None:
    """Return the encoding shown by a byte-order mark, UTF-16's zero bytes or an XML declaration."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 6 and min(even, odd) * 8 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _DECLARED.match(head)
    # Whatever it declares, a file that could be read this far is not UTF-16.
    if declared and not declared[1].lower().startswith((b"utf", b"us-ascii")):
        return declared[1].decode()
    return None


def _decoded(data: bytes, notices: list[str]) -> str:
    """Decode the bytes. Unmarked text that is not UTF-8 is read as Windows-1252, with a notice."""
    encoding = _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"it declares the unknown encoding {encoding}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        failure = InputError(f"line {line:,} is not valid {encoding or 'UTF-8'}; save it as UTF-8")
    # If part of the file is UTF-8, the same name could be decoded in two ways, as two vertices.
    if encoding or re.search(rb"\xc3[\x80-\xbf]", data):
        raise failure
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        raise failure from None
    notices.append(f"line {line:,} is not UTF-8, so the file was read as Windows-1252")
    return text


def read_text(path: Path | None) -> tuple[str, list[str]]:
    """Return the text of a file, or of standard input, with plain line ends; and any notices."""
    data = _read_bytes(path)
    for magic, what in _NOT_TEXT.items():
        if data.startswith(magic):
            raise InputError(f"this is {what}")
    notices: list[str] = []
    text = _decoded(data, notices).rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError("this is not a text file")
    text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    # Files that were joined together have a byte-order mark at each seam.
    return text.lstrip("\ufeff").replace("\n\ufeff", "\n"), notices

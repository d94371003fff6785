"""Decode text files as editors, spreadsheets and instruments save them."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from followspot_core.errors import FileError, LimitError

PIECE_BYTES = 1 << 20
# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | Path, max_bytes: int) -> str:
    """The text of a file of at most `max_bytes`, with LF line ends and no byte-order mark.

    A file that is neither marked nor valid UTF-8 is read as Windows-1252. Every legacy code page
    agrees with it on digits and ASCII letters, so no number or key can be misread.
    """
    try:
        with Path(path).open("rb") as file:
            # The size refuses a large file unread; the bounded read does the same for a pipe.
            too_large = Path(path).stat().st_size > max_bytes
            data = b"" if too_large else file.read(max_bytes + 1)
    except OSError as error:
        raise FileError(f"{path}: cannot read: {error.strerror or error}") from error
    if too_large or len(data) > max_bytes:
        raise LimitError(f"{path}: the file is past the limit of {max_bytes / 2**20:g} MiB")
    return _tidy(_decode(data, _evident_encoding(data), path), path)


def read_pieces(path: Path) -> Iterator[str]:
    """The same text in pieces of whole lines, one for each `PIECE_BYTES`, at any size."""
    try:
        with path.open("rb") as file:
            data, rest = file.read(PIECE_BYTES), ""
            encoding = _evident_encoding(data)
            decoder = codecs.getincrementaldecoder(encoding or "latin-1")()
            while data:
                ahead = file.read(PIECE_BYTES)
                text = rest + decoder.decode(data, final=not ahead)
                end = text.rfind("\n") + 1 or text.rfind("\r", 0, -2) + 1 if ahead else len(text)
                if ahead and not end:
                    raise FileError(f"{path}: a line is over {PIECE_BYTES >> 20} MiB long")
                text, rest, data = text[:end], text[end:], ahead
                # Latin-1 gives the bytes back, now cut where no character is.
                yield _tidy(text if encoding else _decode(text.encode("latin-1"), None, path), path)
    except OSError as error:
        raise FileError(f"{path}: cannot read: {error.strerror or error}") from error
    except UnicodeDecodeError as error:
        raise FileError(f"{path}: it is not valid {encoding}; save the file as UTF-8") from error


def _tidy(text: str, path: str | Path) -> str:
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # DOS end mark, padding
    if "\0" in text:
        raise FileError(f"{path}: this is a binary file, not text")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, encoding: str | None, path: str | Path) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise FileError(
                f"{path}: byte {error.start} is not valid {encoding}; save the file as UTF-8"
            ) from error
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return data.decode("latin-1")  # covers the five bytes that Windows-1252 leaves out


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:512]  # unmarked UTF-16 shows as a zero in every other byte
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if odd > len(head) // 4 > even:
        return "utf-16-le"
    if even > len(head) // 4 > odd:
        return "utf-16-be"
    return None

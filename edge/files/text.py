"""Text files: size limits, byte-order marks, UTF-16 and line endings."""

import codecs
from pathlib import Path

from edge.errors import CrowdlightError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, *, most_mb: float) -> bytes:
    """The whole of a file that is neither empty nor over the limit."""
    most = int(most_mb * 1e6)
    try:
        if path.is_dir():
            raise CrowdlightError(f"{path}: this is a folder, and a file is needed")
        with path.open("rb") as file:
            data = file.read(most + 1) if path.stat().st_size <= most else None
    except FileNotFoundError:
        raise CrowdlightError(f"{path}: no such file") from None
    except OSError as error:
        raise CrowdlightError(f"{path}: cannot be read: {error.strerror}") from None
    if data is None or len(data) > most:
        raise CrowdlightError(f"{path}: the file is over the limit of {most_mb:g} MB")
    if not data:
        raise CrowdlightError(f"{path}: the file is empty")
    return data


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) > 1 and data[:2].count(0) == 1:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8"


def read_text(path: Path, *, most_mb: float) -> str:
    """Unicode text with plain line feeds. A legacy code page is refused, not guessed."""
    data = read_bytes(path, most_mb=most_mb)
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise CrowdlightError(f"{path}: line {line} is not UTF-8 text; save it as UTF-8") from None
    if "\0" in text:
        raise CrowdlightError(f"{path}: this is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")

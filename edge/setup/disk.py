"""Writes the files that set-up must not lose: whole or not at all, and as they were encoded."""

import codecs
import hashlib
import os
import stat
import time
from pathlib import Path

from edge.files.saving import replacing
from edge.files.text import read_bytes
from edge.files.toml import MOST_MB

PRIVATE = 0o600
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (b"", "utf-8"),
)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:8]


def content_of(path: Path) -> bytes:
    """Empty for a file that is empty or is not there."""
    is_empty = not path.exists() or (path.is_file() and not path.stat().st_size)
    return b"" if is_empty else read_bytes(path, most_mb=MOST_MB)


def encoded_like(old: bytes, text: str) -> bytes:
    """With the byte-order mark and the line endings that `old` has."""
    mark, encoding = next(pair for pair in _MARKS if old.startswith(pair[0]))
    newline = "\r\n" if "\r\n".encode(encoding) in old else "\n"
    return mark + text.replace("\n", newline).encode(encoding)


def write(path: Path, content: bytes, mode: int | None = None) -> None:
    """It outlives a power cut. A link stays a link, and by default a file keeps its mode."""
    path = path.resolve()
    if mode is None and path.exists():
        mode = stat.S_IMODE(path.stat().st_mode)
    with replacing(path) as draft, draft.open("wb") as file:
        if mode is not None:
            draft.chmod(mode)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def back_up(folder: Path, name: str, content: bytes) -> Path:
    path = folder / f"{time.strftime('%Y%m%d-%H%M%S')}-{digest(content)}-{name}"
    write(path, content, PRIVATE)
    return path

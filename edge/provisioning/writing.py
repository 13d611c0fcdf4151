"""Writes the provisioned files, and tells which of them have changed."""

import os
from contextlib import suppress
from pathlib import Path

from edge.files.saving import replacing, save

MOST_COPIED_BYTES = 64_000_000
"""Of one file, over all bundles. Further copies are hard links: 3,000 would fill gigabytes."""


def update(path: Path, content: bytes | str) -> bool:
    """Whether the file was missing or different."""
    content = content.encode() if isinstance(content, str) else content
    with suppress(OSError):
        if path.stat().st_size == len(content) and path.read_bytes() == content:
            return False
    save(path, content)
    return True


class SharedFile:
    """A file that many bundles hold, such as the site file or a model."""

    def __init__(self, content: bytes) -> None:
        self._content, self._copies = content, 0
        self._original: Path | None = None
        """The copy to which the rest are linked."""

    def put(self, path: Path) -> bool:
        """Whether the file was missing or different."""
        self._copies += 1
        if self._original is None:
            changed = update(path, self._content)
            if self._copies * len(self._content) > MOST_COPIED_BYTES:
                self._original = path
                path.chmod(0o400)  # an edit in place would reach every bundle that links to it
            return changed
        with suppress(OSError):
            if path.samefile(self._original) or path.read_bytes() == self._content:
                return False
        with replacing(path) as draft:
            try:
                os.link(self._original, draft)
            except OSError:  # such as on a memory stick
                draft.write_bytes(self._content)
        return True

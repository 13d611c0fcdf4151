"""Takes a file in parts, so that the guard's limit on a request holds for every route."""

import base64
import threading

from edge.errors import CrowdlightError

MOST_MB = 25


class Uploads:
    """The one file that is being sent."""

    def __init__(self) -> None:
        self._lock, self._id, self._content = threading.Lock(), "", bytearray()

    def add(self, upload_id: str, offset: int, size: int, part: str) -> None:
        """`part` is in base 64, and `size` is the whole file's."""
        content = base64.b64decode(part, validate=True)
        if max(size, offset + len(content)) > MOST_MB * 1e6:
            raise CrowdlightError(f"the file is over the limit of {MOST_MB} MB")
        with self._lock:
            if offset == 0:
                self._id, self._content = upload_id, bytearray()
            self._check(upload_id, offset)
            self._content += content

    def take(self, upload_id: str) -> bytes:
        with self._lock:
            self._check(upload_id, len(self._content))
            content, self._id, self._content = bytes(self._content), "", bytearray()
            return content

    def _check(self, upload_id: str, offset: int) -> None:
        if upload_id != self._id or offset != len(self._content):
            raise CrowdlightError("the file did not arrive whole; send it again")

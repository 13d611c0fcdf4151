"""The keys by which unattended screens are let in. Each opens one sign, and nothing else."""

import hmac
import json
import os
import secrets
import threading
from pathlib import Path
from typing import Annotated

from pydantic import Field

from edge.errors import CrowdlightError
from edge.files.saving import replacing
from edge.files.toml import Table, read_toml
from edge.monitor.signs.sign import Sign
from edge.site.values import Whole

FORMAT = 1
KEY_LETTERS = 24
PATIENCE_S = 0.1
"""For another request that is at the file, so that a stalled disk holds one thread at most."""


class _File(Table):
    format: Annotated[Whole, Field(ge=1, le=FORMAT)]
    secret: Annotated[str, Field(min_length=32)]


class SignKeys:
    """Derives each sign's key from one secret, which is saved when the first key is asked for.

    With no `path`, the keys end with this run.
    """

    def __init__(self, site: str, path: Path | None = None) -> None:
        self._site, self._path, self._lock = site, path, threading.Lock()
        self._secret = None if path else secrets.token_hex(32)

    def issue(self, sign: Sign) -> str:
        return self._key(str(self._load(create=True)), sign)

    def opens(self, key: str, sign: Sign) -> bool:
        secret = self._load(create=False)
        return bool(secret and hmac.compare_digest(self._key(secret, sign).encode(), key.encode()))

    def _key(self, secret: str, sign: Sign) -> str:
        """It is void once the site file gives the signal's number to a lamp elsewhere."""
        signal = json.dumps(
            [self._site, sign.node, sign.number, sign.guards, sorted(sign.stands_in)]
        )
        return hmac.new(secret.encode(), signal.encode(), "sha256").hexdigest()[:KEY_LETTERS]

    def _load(self, *, create: bool) -> str | None:
        if self._secret is None and self._path is not None:
            if not self._lock.acquire(timeout=PATIENCE_S):
                raise CrowdlightError("the disk does not answer")
            try:
                if create and not os.path.exists(self._path):
                    _write_secret(self._path)
                if os.path.exists(self._path):
                    self._secret = read_toml(self._path, _File, newest_format=FORMAT).secret
            finally:
                self._lock.release()
        return self._secret


def _write_secret(path: Path) -> None:
    with replacing(path) as draft:
        draft.touch(0o600)
        with draft.open("w") as file:
            file.write(f'format = {FORMAT}\nsecret = "{secrets.token_hex(32)}"\n')
            file.flush()
            os.fsync(file.fileno())

"""The sign's page: one document, so that a screen never holds half of it."""

import base64
import hashlib
import json
import zlib
from string import Template

from edge.monitor.signs.wording import Wording
from edge.monitor.translation import STATIC, words

_TROUBLES = ("signNoReply", "signRefused", "signFull")


class SignPage:
    """The same for every sign. It holds the neutral words, and nothing else of the site."""

    def __init__(self, wording: Wording) -> None:
        html, style, script = (
            (STATIC / f"sign.{kind}").read_text(encoding="utf-8") for kind in ("html", "css", "js")
        )
        given = {"neutral": wording.lines("care"), **{key: words()[key] for key in _TROUBLES}}
        self.version = zlib.crc32(json.dumps([html, style, script, given]).encode())
        """A screen loads the page again when this changes."""
        data = json.dumps({**given, "version": self.version}).replace("<", "\\u003c")
        self.html = Template(html).substitute(style=style, script=script, data=data)
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        self.policy = (
            f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; "
            "connect-src 'self'; img-src data:; frame-ancestors 'none'; base-uri 'none'"
        )

"""Keeps each screen told of its sign, by server-sent events."""

import asyncio
import json
import random
import sys
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable
from typing import Any

from edge.monitor.http_server import MOST_REQUESTS
from edge.monitor.signs.sign import Heard, Showing, Sign

LOOK_EVERY_S = 0.25
REPEAT_S = 1.0
LASTS_S = (45.0, 75.0)
"""A screen then asks again, which bounds the drift of its clock. They do not all ask at once."""
MOST_SCREENS = 500
MOST_PER_SIGN = 4
MOST_FILES = 1024
"""paho waits with select(), which fails for a socket with a higher number."""
OTHER_FILES, FILES_PER_BROKER = 100, 3
MANY_SCREENS, SWITCH_S = 20, 2e-4
"""Each event that is sent gives up Python's lock. A busy thread then keeps it for the switch
interval, usually 5 ms, so a round of many screens would stall the server for seconds."""


def most_screens(brokers: int) -> int:
    """So that screens take neither the control room's connections nor its brokers'."""
    return min(MOST_SCREENS, MOST_FILES - MOST_REQUESTS - OTHER_FILES - FILES_PER_BROKER * brokers)


def _event(fields: dict[str, Any]) -> str:
    return f"data: {json.dumps(fields, ensure_ascii=False)}\n\n"


class Streams:
    """The open streams. Their times count from their own start, so a screen can tell a late event.

    `describe` gives the fields for what a sign is showing, given the time of that start.
    """

    def __init__(
        self, heard: Heard, describe: Callable[[Sign, Showing, float], dict[str, Any]], most: int
    ) -> None:
        self._heard, self._describe, self._most = heard, describe, most
        self._open: dict[object, tuple[Sign, bool]] = {}
        """Each one's sign, and whether it came with a key. The oldest is first."""
        self._closed, self._usual_switch_s = False, sys.getswitchinterval()

    def close(self) -> None:
        self._closed = True
        sys.setswitchinterval(self._usual_switch_s)

    def screens(self) -> Counter[Sign]:
        """A user who looks at a sign is no screen."""
        return Counter(sign for sign, has_key in self._open.copy().values() if has_key)

    async def events(self, sign: Sign, *, has_key: bool) -> AsyncIterator[str]:
        # The newest wins, since a screen that has lost power leaves its stream open for a while.
        alike = [one for one, whose in self._open.items() if whose == (sign, has_key)]
        if len(alike) >= MOST_PER_SIGN:
            del self._open[alike[0]]
        if len(self._open) >= self._most:
            yield _event({"full": True})
            return
        self._open[own := object()] = sign, has_key
        if len(self._open) > MANY_SCREENS and not self._closed:
            sys.setswitchinterval(SWITCH_S)
        start_s, lasts_s = time.monotonic(), random.uniform(*LASTS_S)
        sent, sent_s = None, 0.0
        try:
            while own in self._open and not self._closed:
                if (at_s := time.monotonic() - start_s) > lasts_s:
                    return
                showing = sign.showing(self._heard, start_s + at_s)
                if showing != sent or at_s - sent_s >= REPEAT_S:
                    sent, sent_s = showing, at_s
                    yield _event({"at_s": round(at_s, 2), **self._describe(sign, showing, start_s)})
                await asyncio.sleep(LOOK_EVERY_S)
        finally:
            self._open.pop(own, None)

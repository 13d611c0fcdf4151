"""The signs' routes: the page, each sign's stream, the screens' keys and their tally."""

from pathlib import Path
from typing import Any

from starlette.responses import HTMLResponse, Response, StreamingResponse

from edge.errors import CrowdlightError
from edge.monitor.bodies import SignalNumber
from edge.monitor.guard import CheckedRequest, is_local, refusal
from edge.monitor.signs.forks import Forks
from edge.monitor.signs.keys import SignKeys
from edge.monitor.signs.page import SignPage
from edge.monitor.signs.sign import Showing, Sign
from edge.monitor.signs.streams import Streams, most_screens
from edge.monitor.signs.wording import Wording
from edge.monitor.state import MonitorState
from edge.site.display import name_in

_ONCE = {"Connection": "close"}
"""An idle connection would count against the server's limit."""


class SignRoutes:
    """Serves the signs of one site. `keys` is the file for the secret behind the screens' keys."""

    def __init__(self, monitor: MonitorState, keys: Path | None = None) -> None:
        self._site = site = monitor.site
        self._zones, self._signs = {z.id: z for z in site.zones}, dict[tuple[str, int], Sign]()
        self._keys, self._wording = SignKeys(site.site, keys), Wording(site.display)
        self._page, self._forks = SignPage(self._wording), Forks(site)
        self.most_screens = most_screens(len(monitor.link.brokers.addresses))
        self._streams = Streams(monitor.trusted, self._describe, self.most_screens)

    def close(self) -> None:
        """Ends the streams, for which the server would otherwise wait."""
        self._streams.close()

    def page(self, _: CheckedRequest) -> Response:
        policy = {"Content-Security-Policy": self._page.policy}
        return HTMLResponse(self._page.html, headers=policy | _ONCE)

    def sign(self, call: CheckedRequest) -> Response:
        """For the sign's own key, and for whoever may look at the control room."""
        sign = self._find(call.sent(SignalNumber))
        scheme, _, key = call.request.headers.get("authorization", "").partition(" ")
        has_key = scheme.lower() == "bearer"
        may_look = call.user is not None or is_local(call.request)
        if sign is None or not (self._opens(key, sign) if has_key else may_look):
            refused = refusal(401, "no such sign, or not its key")
            refused.headers.update(_ONCE)
            return refused
        events, unbuffered = (
            self._streams.events(sign, has_key=has_key),
            {"X-Accel-Buffering": "no"},
        )
        return StreamingResponse(events, headers=unbuffered | _ONCE, media_type="text/event-stream")

    def sign_key(self, call: CheckedRequest) -> Any:
        """Also gives the branches of the sign's fork, if it stands at one."""
        if (sign := self._find(call.sent(SignalNumber))) is None:
            raise CrowdlightError("there is no such signal")
        branches = [arrow.leads_to for arrow in sign.fork.arrows] if sign.fork else []
        return {"key": self._keys.issue(sign), "branches": branches}

    def screens(self, _: CheckedRequest) -> Any:
        tally = self._streams.screens().items()
        screens = [{"node": one.node, "signal": one.number, "count": n} for one, n in tally]
        return {"screens": screens, "most": self.most_screens}

    def _opens(self, key: str, sign: Sign) -> bool:
        """What is wrong with the file is told to a supervisor who asks for a key."""
        try:
            return self._keys.opens(key, sign)
        except CrowdlightError:
            return False

    def _find(self, asked: SignalNumber) -> Sign | None:
        zone, signal = self._zones.get(asked.node), (asked.node, asked.signal)
        if zone is None or asked.signal > len(zone.lights):
            return None
        if signal not in self._signs:
            self._signs.setdefault(signal, Sign(self._site, *signal, self._forks))
        return self._signs[signal]

    def _name(self, zone: str, language: str) -> str:
        return name_in(self._zones[zone].name, language, zone)

    def _describe(self, sign: Sign, showing: Showing, start_s: float) -> dict[str, Any]:
        words, way = self._wording, showing.other_way
        other_way = way and {
            "arrow": way.arrow,
            "lines": [(x, self._name(way.zone, x), words.other_way(x)) for x in words.languages],
            "until_s": round(showing.other_way_until_s - start_s, 2),
        }
        return {
            "other_way": other_way,
            "version": self._page.version,
            "name": self._name(sign.guards, words.languages[0]),
            "face": showing.face,
            "lines": words.lines(showing.face, showing.minutes),
            "until_s": max(0.0, round(showing.until_s - start_s, 2)),
        }

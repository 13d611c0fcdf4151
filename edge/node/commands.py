"""Carries out operators' commands on a node."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from edge.control.controller import SignalController
from edge.control.interlock import Hazard
from edge.control.override import Action, Override
from edge.link.link import Link
from edge.link.messages import (
    MOST_FORCED_S,
    MOST_OVERRIDE_S,
    CommandMessage,
    Verdict,
)
from edge.node.doubts import Doubts
from edge.node.pictures import send_picture
from edge.sensing.source import Source

BULK_EVERY_S = 2.0
"""Between two pictures, or two repeats of the alarms."""
_PROTECTIVE = (Action.HOLD, Action.EVACUATE)

log = logging.getLogger(__name__)


def _zones(controllers: Sequence[SignalController]) -> str:
    return ", ".join(sorted({controller.guards for controller in controllers}))


def _full(controllers: Sequence[SignalController]) -> list[SignalController]:
    """Those whose zone is not seen to have room."""
    return [c for c in controllers if c.state.hazard is not Hazard.NONE or c.inputs.ahead is None]


def _forget(
    controllers: Sequence[SignalController], doubts: Doubts | None, *, force: bool
) -> tuple[Verdict, str]:
    blind = [controller for controller in controllers if controller.closed_blind]
    zones = ", ".join(dict.fromkeys(zone for one in blind for zone in one.closed_blind))
    doubt = "; ".join(doubts.standing.values()) if doubts else ""
    if not blind and not doubt:
        return "accepted", "no red is being kept for a blind zone"
    if not force and blind:
        return "needs-force", f"{zones} was full when last seen; confirm that it has room"
    if not force:
        return "needs-force", f"the view is in doubt ({doubt}); confirm that it is sound"
    for controller in blind:
        controller.forget()
    if doubts is not None:
        doubts.forget()
    forgotten = f"what was last seen of {zones}" if blind else "the doubt about the view"
    return "accepted", f"{forgotten} is forgotten"


def _override(
    command: CommandMessage, controllers: Sequence[SignalController], now_s: float
) -> tuple[Verdict, str]:
    """Force reaches only the signals that need it now, and only for the danger now known."""
    action = Action(command.action)
    doubted = [controller for controller in controllers if controller.needs_force(action)]
    ordered = [c for c in doubted if c.override and c.override.action in _PROTECTIVE]
    if ordered and not command.force:
        standing = ", ".join(sorted({c.override.words for c in ordered if c.override}))
        full = " is crowded or unknown, and" if action is Action.RELEASE and _full(ordered) else ""
        return "needs-force", f"{_zones(ordered)}{full} is under {standing}"
    if doubted and not command.force and action is not Action.SLOW:
        state = "crowded or unknown" if action is Action.RELEASE else "being held at red"
        return "needs-force", f"{_zones(doubted)} is {state}"
    closed = [] if action is Action.HOLD else _full(doubted)
    forced, duration_s = closed if command.force else [], command.duration_s
    if action is Action.EVACUATE and "duration_s" not in command.model_fields_set:
        duration_s = MOST_OVERRIDE_S
    forced_s = min(duration_s, MOST_FORCED_S)
    for controller in controllers:
        order = Override(action, command.operator, command.reason, now_s + duration_s)
        if action is Action.EVACUATE:
            order = replace(order, forced=True)
        elif controller in forced:
            crush = controller.state.hazard is Hazard.CRUSH
            order = replace(order, until_s=now_s + forced_s, forced=True, into_crush=crush)
        controller.override = order
    words = f"{action} for {forced_s if forced else duration_s:g} s"
    if closed and not forced:
        words += f"; {_zones(closed)} keeps any red"
    return "accepted", words


class CommandHandler:
    """Handles the commands that wait on a node's link: overrides, pictures and repeats."""

    def __init__(
        self,
        link: Link,
        controllers: Sequence[SignalController],
        pictured: Mapping[str, Source] | None,
        zone_id: str,
        doubts: Doubts,
    ) -> None:
        """`pictured` is None where the site allows no picture to leave a node."""
        self._link, self._controllers, self._pictured = link, controllers, pictured
        self._zone_id, self._doubts = zone_id, doubts
        self._bulk_s: dict[str, float] = {}

    def work(self, now_s: float, key: Override | None = None) -> list[tuple[str, Verdict, str]]:
        """Handles the waiting commands. Publish the results only after the state is saved."""
        results = []
        while self._link.commands.waiting:
            command, refusal = self._link.commands.waiting.popleft()
            status: Verdict
            status, reason = ("refused", refusal) if refusal else self._obey(command, key, now_s)
            log.info("%s by %r: %s (%s)", command.action, command.operator, status, reason)
            results.append((command.id, status, reason))
        return results

    def _obey(
        self, command: CommandMessage, key: Override | None, now_s: float
    ) -> tuple[Verdict, str]:
        if command.action in ("picture", "resend-alarms"):
            return self._send(command, now_s)
        controllers = [one for one in self._controllers if command.guards in (None, one.guards)]
        doubts = self._doubts if command.guards in (None, self._zone_id) else None
        if command.action == "forget" and (controllers or (doubts and doubts.standing)):
            return _forget(controllers, doubts, force=command.force)
        if not controllers:
            return "refused", "this node has no such signal"
        if command.action == "clear":
            for controller in controllers:
                controller.override = None
            return "accepted", "back to the " + ("key switch" if key else "controller")
        if key is not None:
            return "refused", f"the node's key switch is at {key.action}"
        return _override(command, controllers, now_s)

    def _send(self, command: CommandMessage, now_s: float) -> tuple[Verdict, str]:
        if now_s - self._bulk_s.get(command.action, -math.inf) < BULK_EVERY_S:
            return "refused", f"at most one every {BULK_EVERY_S:g} s"
        self._bulk_s[command.action] = now_s
        if command.action == "resend-alarms":
            self._link.republish_alarms()
            return "accepted", "sent"
        if self._pictured is None:
            return "refused", "the site file does not have allow_pictures = true"
        return send_picture(self._link, self._pictured, command)

"""An operator's side of the conversation: hears every node, and sends them commands."""

import secrets
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from pydantic import ValidationError

from edge.errors import CrowdlightError
from edge.link import messages
from edge.link.broker_group import BrokerGroup
from edge.link.client import Packet
from edge.link.connection import MOST_QUEUED
from edge.link.inbox import Inbox, ReceivedState
from edge.link.messages import (
    CommandMessage,
    Message,
    PictureMessage,
    PresenceMessage,
    ResultMessage,
    topic,
)
from edge.link.whereabouts import Whereabouts
from edge.site.brokers import Brokers
from edge.site.secrets import Secrets
from edge.site.settings import Address, Site

ANSWER_S = 4.0
MOST_UNANSWERED = 300
LEAST_SENT_PER_S = 500
"""A large order goes out as fast as it is answered, or else at this rate. Sent all at once, its
last commands would wait so long that the nodes refuse them as late."""


@dataclass(frozen=True)
class Answer:
    """What a node made of one command."""

    node: str
    status: str
    """A result's status, or `no-answer`: the command may or may not have arrived."""
    reason: str
    guards: str | None = None
    """The zone whose signals the command was for. None is all of the node's."""
    forced: bool = False
    """The command was sent with force."""


class OperatorLink:
    """Hears every node on every broker of the site, and sends them commands.

    `hear` gets each valid message that no call here waits for. `on_result` gets each command,
    whoever sent it, with its result and whether a call here waits for that. Both are called from
    the network's threads, one call at a time.
    """

    def __init__(
        self,
        site: Site,
        login: Secrets | None,
        hear: Callable[[Message], None] = lambda _: None,
        *,
        session: str | None = None,
        greeting: Callable[[], Sequence[Packet]] = tuple,
        on_result: Callable[[CommandMessage, ResultMessage, bool], None] = lambda *_: None,
    ) -> None:
        self.site, self._hear, self._on_result = site, hear, on_result
        self._zones = {zone.id for zone in site.zones}
        self.inbox, self._junk = Inbox(site.site, self._zones), 0
        self._awaited: dict[str, list[Message]] = {}
        self._unanswered: dict[tuple[str, str], CommandMessage] = {}
        self.brokers, self._hashes = Brokers(site), site.hashes()
        self._arrived = threading.Condition()
        topics = [f"crowdlight/{site.site}/+/{kind}" for kind in messages.KINDS]
        self.connection = BrokerGroup(
            self.brokers.addresses,
            login,
            topics=topics,
            receive=self._receive,
            session=session,
            greeting=greeting,
            bridged=self.brokers.are_bridged,
            most_queued=MOST_QUEUED + sum(2 + len(zone.lights) for zone in site.zones),
        )
        self._nodes = Whereabouts(self.brokers.of_zone, self.connection.is_connected)

    @property
    def ignored(self) -> int:
        return self._junk + self.inbox.ignored

    def fresh(self, zone: str) -> ReceivedState | None:
        heard = self.inbox.newest(zone)
        stale = (
            heard is None or time.monotonic() - heard.received_s > self.site.timing.stale_after_s
        )
        return None if stale else heard

    def is_broker_up(self, zone: str) -> bool:
        """The one on which the zone's node was last heard."""
        return self.connection.is_connected(self._nodes.broker(zone))

    def presence(self, zone: str) -> PresenceMessage | None:
        """On the node's present broker. One that it has left holds its last will."""
        return self._nodes.presence(zone)

    def has_other_site_file(self, zone: str) -> bool:
        """Whether the zone's node has a site file that differs from ours in a way that matters."""
        said = self.presence(zone)
        return said is not None and self._hashes.differ_from(said.site_hash, said.shared_hash)

    def brokers_down(self) -> list[Address]:
        numbered = enumerate(self.brokers.addresses)
        return [address for index, address in numbered if not self.connection.is_connected(index)]

    def nodes_guarding(self, zone: str | None) -> list[str]:
        """Those with a signal for this zone, or with any signal."""
        wanted = zone and self.site.zone(zone).id
        nodes = [
            node.id
            for node in self.site.zones
            if any(wanted in (None, light.guards or node.id) for light in node.lights)
        ]
        if not nodes:
            raise CrowdlightError(f"no signal guards {zone or 'this site'}")
        return nodes

    def draft(self, node: str, fields: dict[str, Any]) -> CommandMessage:
        heard = self.fresh(node)
        proof = {"boot": "none", "uptime_s": 0.0}
        if heard is not None:
            proof = {"boot": heard.message.boot, "uptime_s": heard.message.uptime_s or 0.0}
        address = {"site": self.site.site, "zone": node, "id": secrets.token_hex(8)}
        address["time"] = (
            datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        )
        try:
            return CommandMessage.model_validate({**fields, **proof, **address})
        except ValidationError as invalid:
            error = invalid.errors()[0]
            raise CrowdlightError(f"{error['loc'][0]}: {error['msg']}") from None

    def send(self, command: CommandMessage) -> bool:
        """Nothing goes to a silent node: a command must quote its latest state message."""
        if self.fresh(command.zone) is None:
            return False
        self._remember(command)
        payload = command.model_dump_json().encode()
        packet = Packet(topic(command.site, command.zone, "command"), payload)
        return self.connection.send_reliably(packet, self._nodes.routes(command.zone))

    def order(self, nodes: Iterable[str], **fields: Any) -> list[Answer]:
        """Sends each node the same command, and waits for their answers."""
        return self.ask([self.draft(node, fields) for node in nodes])

    def ask(self, commands: Sequence[CommandMessage]) -> list[Answer]:
        """Sends the commands, and waits for an answer to each."""
        return [
            self._answer(one, got) for one, got in zip(commands, self._ask(commands), strict=True)
        ]

    def picture(
        self,
        node: str,
        operator: str,
        *,
        camera: str | None = None,
        overlay: bool = False,
        reason: str = "calibrating",
    ) -> PictureMessage:
        """`camera` is one of the zone's. The request goes to the node that runs it."""
        zone = self.site.zone(node)
        chosen = zone.camera if camera is None else zone.camera_named(camera)
        if chosen.node is not None and chosen.node != zone.id:
            node, camera = chosen.node, f"{zone.id}/{chosen.id}"
        fields = {"operator": operator, "reason": reason, "camera": camera, "overlay": overlay}
        command = self.draft(node, {"action": "picture", **fields})
        (replies,) = self._ask([command])
        for reply in replies or ():
            if isinstance(reply, PictureMessage):
                return reply
        raise CrowdlightError(f"no picture from {node}: {self._answer(command, replies).reason}")

    def _ask(self, commands: Sequence[CommandMessage]) -> list[list[Message] | None]:
        def answered(replies: list[Message] | None) -> bool:
            return replies is None or any(isinstance(one, ResultMessage) for one in replies)

        def wait_for(replies: list[Message] | None, until_s: float) -> None:
            with self._arrived:
                self._arrived.wait_for(lambda: answered(replies), until_s - time.monotonic())

        replies: list[list[Message] | None] = []
        start_s = time.monotonic()
        for index, command in enumerate(commands):
            if (earlier := index - MOST_UNANSWERED) >= 0:
                wait_for(replies[earlier], start_s + index / LEAST_SENT_PER_S)
                command = self._renewed(command)
            self._awaited[command.id] = []
            replies.append(self._awaited[command.id] if self.send(command) else None)
        deadline_s = time.monotonic() + ANSWER_S
        for own in replies:
            wait_for(own, deadline_s)
        for command in commands:
            del self._awaited[command.id]
        return replies

    def _renewed(self, command: CommandMessage) -> CommandMessage:
        """With the proof of freshness from the latest state of the same run of the node."""
        heard = self.fresh(command.zone)
        if heard is None or heard.message.boot != command.boot:
            return command
        return command.model_copy(update={"uptime_s": heard.message.uptime_s or 0.0})

    @staticmethod
    def _answer(command: CommandMessage, replies: list[Message] | None) -> Answer:
        status, reason = "no-answer", "look at its lamps: it may have arrived"
        if replies is None:
            status, reason = "refused", "the node is silent, so nothing was sent"
        for reply in replies or ():
            if isinstance(reply, ResultMessage) and reply.zone == command.zone:
                status, reason = reply.status, reply.reason
        return Answer(command.zone, status, reason, command.guards, command.force)

    def _receive(self, packet: Packet, broker: int = 0) -> None:
        zone, kind = ["", *packet.topic.split("/")][-2:]
        if kind == "state":
            now_s, retained = time.monotonic(), packet.retained
            if self.inbox.receive(packet.topic, packet.payload, retained=retained, now_s=now_s):
                self._nodes.heard(zone, broker)
                self._hear(self.inbox.newest(zone).message)  # type: ignore[union-attr]
            return
        usable = kind in messages.KINDS and zone in self._zones
        usable &= kind == "presence" or not packet.retained
        message = messages.parsed(messages.KINDS[kind], packet.payload) if usable else None
        if message is None or (message.site, message.zone) != (self.site.site, zone):
            self._junk += bool(packet.payload)
            return
        replies = self._awaited.get(getattr(message, "id", ""))
        if isinstance(message, PresenceMessage):
            self._nodes.note(message, broker)
        elif isinstance(message, CommandMessage):
            self._remember(message)
        elif isinstance(message, ResultMessage):
            with self._arrived:
                command = self._unanswered.pop((zone, message.id), None)
            if command is not None:
                self._on_result(command, message, replies is not None)
        if replies is None:
            self._hear(message)
        else:
            with self._arrived:
                replies.append(message)
                self._arrived.notify_all()

    def _remember(self, command: CommandMessage) -> None:
        if command.action != "resend-alarms":
            with self._arrived:
                self._unanswered[command.zone, command.id] = command
                if len(self._unanswered) > 10 * len(self._zones) + 100:
                    del self._unanswered[next(iter(self._unanswered))]

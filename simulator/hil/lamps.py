"""Where the simulator learns what the nodes' lamps show: from MQTT, or from wires."""

import re
import time
from collections.abc import Sequence

from gpiozero import Factory, InputDevice

from edge.crowd.states import Aspect
from edge.errors import CrowdlightError
from edge.lights.signal_head import FLASH_PERIOD_S, opened
from edge.link.client import Packet
from edge.link.connection import Connection
from edge.link.inbox import Inbox
from edge.site.arrows import Arrow
from edge.site.settings import Site
from simulator.scenario.scenario import PlacedFork, PlacedSignal

SILENT_S = 2.5
COLOURS = (Aspect.RED, Aspect.YELLOW, Aspect.GREEN)


class ReportedLamps:
    """Reads each signal's aspect from its node's state messages."""

    def __init__(self, site: Site) -> None:
        self._inbox = Inbox(site.site, [zone.id for zone in site.zones])
        topics = list(self._inbox.zones_by_topic)
        self.connection = Connection(site.mqtt, None, topics=topics, receive=self._receive)
        self.connection.start()

    def is_speaking(self, zone: str) -> bool:
        received = self._inbox.newest(zone)
        return received is not None and time.monotonic() - received.received_s < SILENT_S

    def aspect(self, head: PlacedSignal) -> Aspect | None:
        """None if its node is silent, or does not report this signal."""
        received = self._inbox.newest(head.node) if self.is_speaking(head.node) else None
        lights = received.message.lights if received else ()
        return lights[head.light].aspect if head.light < len(lights) else None

    def arrows(self, fork: PlacedFork) -> list[bool] | None:
        """Whether each is lit. None if its node is silent, or does not report these arrows."""
        received = self._inbox.newest(fork.node) if self.is_speaking(fork.node) else None
        arrows = received.message.arrows if received else ()
        return [one.lit for one in arrows] if len(arrows) == len(fork.branches) else None

    def _receive(self, packet: Packet) -> None:
        now_s = time.monotonic()
        self._inbox.receive(packet.topic, packet.payload, retained=packet.retained, now_s=now_s)


class WiredLamps:
    """Reads a signal's aspect from three GPIO inputs that are wired to its node's outputs."""

    def __init__(self, numbers: Sequence[int], pins: Factory, *, active_low: bool) -> None:
        self._inputs = [opened(InputDevice, number, pins, pull_up=active_low) for number in numbers]
        self._yellow_s = self._gap_s = -1e9

    def aspect(self, now_s: float) -> Aspect:
        """Green beside another lamp reads as green, which is the reading that can do harm."""
        lit = [colour for colour, one in zip(COLOURS, self._inputs, strict=True) if one.value]
        if Aspect.YELLOW in lit:
            self._yellow_s = now_s
        elif not lit and now_s - self._yellow_s < FLASH_PERIOD_S:
            self._gap_s = now_s
        if lit in ([], [Aspect.YELLOW]) and now_s - self._gap_s < 0.6 * FLASH_PERIOD_S:
            return Aspect.FLASHING_YELLOW
        return lit[-1] if lit else Aspect.DARK


class WiredArrows:
    """Reads a fork's arrows from GPIO inputs that are wired to its node's outputs."""

    def __init__(self, numbers: Sequence[int], pins: Factory, arrows: Sequence[Arrow]) -> None:
        self._inputs = [
            opened(InputDevice, number, pins, pull_up=arrow.active_low)
            for number, arrow in zip(numbers, arrows, strict=True)
        ]

    def arrows(self) -> list[bool]:
        return [bool(one.value) for one in self._inputs]


def parse_arrow_wires(text: str, forks: Sequence[PlacedFork]) -> tuple[str, list[int]]:
    parts = re.fullmatch(r"([^=#]+)#arrows=([0-9]{1,2}(?:,[0-9]{1,2})*)", text)
    for fork in forks:
        if parts and (fork.node, len(fork.branches)) == (parts[1], parts[2].count(",") + 1):
            return fork.node, [int(number) for number in parts[2].split(",")]
    raise CrowdlightError(
        f"--wires {text[:80]}: write NODE#arrows=PIN,PIN with a pin for each of that node's arrows"
    )


def parse_wires(text: str, heads: Sequence[PlacedSignal]) -> tuple[PlacedSignal, list[int]]:
    parts = re.fullmatch(r"([^=#]+)(?:#([1-9]))?=([0-9]{1,2}),([0-9]{1,2}),([0-9]{1,2})", text)
    for signal in heads:
        if parts and (signal.node, signal.light + 1) == (parts[1], int(parts[2] or 1)):
            return signal, [int(number) for number in parts.groups()[2:]]
    raise CrowdlightError(
        f"--wires {text[:80]}: write NODE=RED,YELLOW,GREEN for a node with a signal"
    )

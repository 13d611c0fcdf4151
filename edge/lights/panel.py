"""All of a node's lamps, on a lease: orders that are not renewed lapse to the safe aspect."""

import math
import threading
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack, closing

from gpiozero import Factory, OutputDevice

from edge.crowd.states import Aspect
from edge.lights.faults import LampFaults
from edge.lights.key_switch import KeyPosition, KeySwitch
from edge.lights.signal_head import SignalHead, opened
from edge.site.settings import Zone

LEASE_S = 0.6
HEARTBEAT_S = 0.2
"""Between the heartbeat pin's edges."""
DROP_OUT_S = 0.6
"""After a gap of this length in the heartbeat, the watchdog relay may have dropped."""
PULL_IN_S = 2.0
"""The heartbeat that the relay may need before the lamps have power."""
_GREEN = frozenset({Aspect.GREEN})


def lapsed(aspect: Aspect) -> Aspect:
    """What is shown in place of an order that was not renewed. A red stays."""
    return Aspect.RED if aspect is Aspect.RED else Aspect.FLASHING_YELLOW


class LampPanel:
    """Drives a node's signals, arrows and heartbeat, and reads its key switch.

    The heartbeat toggles while the lease holds, also while the camera is blind. A green that is
    stuck on stops it and opens every contact, so that the watchdog relay cuts the lamps' power
    and lights yellow from its flasher. An arrow is lit only while the heartbeat would run.
    """

    def __init__(self, zone: Zone, pins: Factory, stuck_green: Collection[int] = ()) -> None:
        """`stuck_green` holds the signals whose green an earlier run found stuck."""
        self._lock = threading.Lock()
        self._orders = [(Aspect.FLASHING_YELLOW, 0.0) for _ in zone.lights]
        self._arrow: int | None = None
        self._until_s = self._beat_s = -math.inf
        self._beating_since_s = math.inf
        self._has_relay = zone.heartbeat_pin is not None
        self._found = [
            LampFaults(stuck=_GREEN if index in stuck_green else frozenset())
            for index in range(len(zone.lights))
        ]
        """Every fault since the start."""
        self._acting = list(self._found)
        """The faults in effect: green's latch, and red's and yellow's count while they last."""
        with ExitStack() as stack:
            self._heads = [
                stack.enter_context(closing(SignalHead(one, pins))) for one in zone.lights
            ]
            self._arrows = [
                stack.enter_context(
                    opened(OutputDevice, one.pin, pins, active_high=not one.active_low)
                )
                for one in zone.arrows
            ]
            stack.callback(self._light_arrow, None)
            self._heartbeat = self._key = None
            if zone.heartbeat_pin is not None:
                self._heartbeat = stack.enter_context(
                    opened(OutputDevice, zone.heartbeat_pin, pins)
                )
            if zone.key_switch is not None:
                self._key = stack.enter_context(closing(KeySwitch(zone.key_switch, pins)))
            self._release: Callable[[], None] | None = stack.pop_all().close

    @property
    def faults(self) -> dict[int, str]:
        """By signal. A fault is listed until the node is restarted."""
        return {index: found.words for index, found in enumerate(self._found) if found.words}

    @property
    def stuck_green(self) -> tuple[int, ...]:
        return tuple(index for index, found in enumerate(self._found) if found.stuck & _GREEN)

    @property
    def on_flasher(self) -> bool:
        return self._has_relay and bool(self.stuck_green)

    @property
    def key(self) -> KeyPosition | None:
        return None if self._key is None else self._key.position

    def is_leased(self, now_s: float) -> bool:
        return now_s <= self._until_s

    def is_powered(self, now_s: float) -> bool:
        """Whether the lamps can be expected to follow the contacts."""
        beating = now_s - self._beat_s < DROP_OUT_S and now_s - self._beating_since_s >= PULL_IN_S
        return beating or not self._has_relay

    def seen(self, index: int, ordered: Aspect) -> Aspect:
        """What people see at a signal that is given this order."""
        return Aspect.FLASHING_YELLOW if self.on_flasher else self._acting[index].seen(ordered)

    def order(
        self, orders: Sequence[tuple[Aspect, float]], now_s: float, arrow: int | None = None
    ) -> None:
        """For each signal, an aspect and the time at which it began; and the arrow to light."""
        with self._lock:
            self._arrow = arrow
            self._orders, self._until_s = list(orders), now_s + LEASE_S
        self.refresh(now_s)

    def refresh(self, now_s: float) -> None:
        """The lamp loop: ten times a second or more."""
        with self._lock:
            if self._release is None:
                return
            if self._key is not None:
                self._key.read(now_s)
            self._watch(now_s)
            leased = self.is_leased(now_s)
            for head, faults, (aspect, since_s) in zip(
                self._heads, self._acting, self._orders, strict=True
            ):
                aspect = faults.driven(aspect if leased else lapsed(aspect))
                head.show(Aspect.DARK if self.on_flasher else aspect, now_s - since_s)
            self._light_arrow(self._arrow if leased and not self.on_flasher else None)
            if leased and not self.on_flasher:
                self._beat(now_s)

    def close(self) -> None:
        with self._lock:
            release, self._release = self._release, None
            if release is not None:
                release()

    def _light_arrow(self, lit: int | None) -> None:
        """The others go out first, so that two are never lit together."""
        for index, arrow in enumerate(self._arrows):
            if index != lit and arrow.value:
                arrow.off()
        if lit is not None and not self._arrows[lit].value:
            self._arrows[lit].on()

    def _watch(self, now_s: float) -> None:
        for index, head in enumerate(self._heads):
            present = head.faults(now_s, powered=self.is_powered(now_s))
            self._found[index] = found = self._found[index] | present
            self._acting[index] = present | LampFaults(found.dead & _GREEN, found.stuck & _GREEN)

    def _beat(self, now_s: float) -> None:
        if self._heartbeat is not None and now_s - self._beat_s >= 0.9 * HEARTBEAT_S:
            if now_s - self._beat_s >= DROP_OUT_S:
                self._beating_since_s = now_s
            self._beat_s = now_s
            self._heartbeat.toggle()

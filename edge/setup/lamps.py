"""Pin maps, and a lamp test that runs only while the page watches it and no node does."""

import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from gpiozero import Factory

from edge.crowd.states import Aspect
from edge.errors import CrowdlightError
from edge.files.toml import checked
from edge.lights.lamp_test import step_through_lamps
from edge.setup.document import Row
from edge.site.settings import Zone

PIN_MAPS: dict[str, Row] = {
    "led_module": {"light": {"red": 17, "yellow": 27, "green": 22}},
    "relay_board": {
        "light": {"red": 4, "yellow": 5, "green": 6, "active_low": True},
        "feedback": {"red": 16, "yellow": 20, "green": 21, "active_low": True},
        "heartbeat_pin": 26,
    },
}
"""Those of firmware_config/, which is not installed with the program."""
STEP_S = 2.0
WATCHED_S = 2.0
"""The test ends this long after the page last asked about it."""
BOARD = Path("/proc/device-tree/model")
PROCESSES = Path("/proc")
_WIRING = ("lights", "arrows", "heartbeat_pin", "key_switch")
NODE_RUNS = "a node is running on this computer; stop it first, with the path closed"


def is_raspberry_pi() -> bool:
    with suppress(OSError):
        return b"Raspberry Pi" in BOARD.read_bytes()
    return False


def is_node_running(processes: Path = PROCESSES) -> bool:
    """The kernel guards only the pins that a node holds, and none while it starts."""
    for file in processes.glob("[0-9]*/cmdline"):
        with suppress(OSError):
            words = [word.rpartition(b"/")[2] for word in file.read_bytes().split(b"\0")]
            pairs = set(pairwise(words))
            is_mock = (b"--gpio", b"mock") in pairs or b"--gpio=mock" in words
            if pairs & {(b"crowdlight", b"node"), (b"edge", b"node")} and not is_mock:
                return True
    return False


@dataclass(frozen=True)
class Progress:
    """How far a lamp test is."""

    zone: str | None = None
    state: str = "none"
    """none, running, done, stopped or failed."""
    signal: int | None = None
    aspect: Aspect | None = None
    fault: str | None = None
    arrow: int | None = None


class LampTest:
    """Runs one test at a time. It gives way to a node, and ends with every lamp off."""

    def __init__(
        self,
        pins: Callable[[], Factory],
        is_node_running: Callable[[], bool],
        step_s: float = STEP_S,
    ) -> None:
        self._pins, self._is_node_running, self._step_s = pins, is_node_running, step_s
        self._lock, self._stop = threading.Lock(), threading.Event()
        self._thread: threading.Thread | None = None
        self._progress, self._watched_s, self._is_closed = Progress(), 0.0, False

    def start(self, table: Row) -> None:
        """`table` is a zone's. Its cameras need not be ready."""
        wiring = {key: table[key] for key in _WIRING if key in table}
        zone = checked(Zone, {"id": table["id"], "camera": {"source": 0, "area_m2": 1}, **wiring})
        if not zone.lights and not zone.arrows:
            raise CrowdlightError(f"{zone.id} has no signals to test")
        with self._lock:
            if self._is_closed or (self._thread and self._thread.is_alive()):
                raise CrowdlightError("another lamp test is running")
            if self._is_node_running():
                raise CrowdlightError(NODE_RUNS)
            self._stop.clear()
            self._progress, self._watched_s = Progress(zone.id, "running"), time.monotonic()
            self._thread = threading.Thread(target=self._run, args=(zone,), name="lamp test")
            self._thread.start()

    def watch(self) -> Progress:
        self._watched_s = time.monotonic()
        return self._progress

    def stop(self) -> None:
        with self._lock:
            self._stop.set()
            if self._thread:
                self._thread.join()

    def close(self) -> None:
        self._is_closed = True
        self.stop()

    def _is_stopped_within(self, wait_s: float) -> bool:
        if self._is_node_running():
            raise CrowdlightError(NODE_RUNS)
        return self._stop.wait(wait_s) or time.monotonic() - self._watched_s > WATCHED_S

    def _announce(self, signal: int, aspect: Aspect) -> None:
        self._progress = replace(self._progress, signal=signal, aspect=aspect)

    def _announce_arrow(self, arrow: int) -> None:
        self._progress = replace(self._progress, signal=None, aspect=None, arrow=arrow)

    def _run(self, zone: Zone) -> None:
        ended = Progress(zone.id, "failed")
        try:
            with closing(self._pins()) as pins:
                is_done = step_through_lamps(
                    zone,
                    pins,
                    self._step_s,
                    self._announce,
                    self._is_stopped_within,
                    self._announce_arrow,
                )
            ended = Progress(zone.id, "done" if is_done else "stopped")
        except CrowdlightError as error:
            ended = replace(ended, fault=str(error))
        finally:
            self._progress = ended

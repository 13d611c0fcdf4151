"""The reds and overrides that must outlive the node's process, in one small file."""

import logging
import os
import stat
import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from edge.control.controller import SignalController
from edge.control.interlock import Hazard
from edge.control.override import Action, Override
from edge.crowd.states import Alarm, Aspect, known_alarms
from edge.errors import CrowdlightError
from edge.files.saving import save
from edge.files.text import read_bytes
from edge.site.values import zone_digest

BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
"""The monotonic clock runs on from process to process for as long as this stays the same."""
RETRY_S = 2.0
UNREADABLE_ALARM_S = 60.0

log = logging.getLogger(__name__)


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class SavedSignal(_Record):
    """One signal's saved hazard, red and override."""

    guards: str
    hazard: Hazard
    red_since_s: float | None
    override: Override | None = None
    releases: int = 0
    dismissed: tuple[str, ...] = ()


class SavedState(_Record):
    """The file's content. Its times are on the monotonic clock."""

    format: Literal[1]
    boot_id: str
    saved_s: float
    signals: tuple[SavedSignal, ...]
    warnings: tuple[str, ...] = ()
    stuck_green: tuple[int, ...] = ()
    doubts: dict[str, str] = {}


def default_folder() -> Path:
    """systemd's runtime directory, or else a folder that only this user can write."""
    if given := os.environ.get("RUNTIME_DIRECTORY"):
        return Path(given.split(":")[0])
    runtime = Path(os.environ.get("XDG_RUNTIME_DIR") or f"/run/user/{os.getuid()}")
    if runtime.is_dir() and os.access(runtime, os.W_OK):
        folder = runtime / "crowdlight"
    else:
        folder = Path(tempfile.gettempdir(), f"crowdlight-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o022:
        raise CrowdlightError(f"{folder}: others can write here; remove it, or give --state-dir")
    return folder


def _boot_id() -> str:
    with suppress(OSError):
        return BOOT_ID.read_text().strip()
    return ""


def _distrusted(saved: SavedState, now_s: float) -> SavedState:
    """For a file of unknown age: reds begin anew, and only unforced holds and slows are kept."""
    signals = []
    for signal in saved.signals:
        order = signal.override
        if order is not None and order.action in (Action.HOLD, Action.SLOW) and not order.forced:
            order = replace(order, until_s=now_s + order.until_s - saved.saved_s)
        else:
            order = None
        red_since_s = None if signal.red_since_s is None else now_s
        signals.append(signal.model_copy(update={"override": order, "red_since_s": red_since_s}))
    return saved.model_copy(update={"signals": tuple(signals), "stuck_green": ()})


def _row(controller: SignalController) -> dict[str, Any]:
    signal = controller.signal
    return {
        "guards": controller.guards,
        "hazard": controller.state.hazard,
        "red_since_s": signal.since_s if signal.aspect is Aspect.RED else None,
        "override": controller.override,
        "releases": controller.releases,
        "dismissed": tuple(sorted(controller.state.dismissed)),
    }


class StateStore:
    """Saves a node's state when it changes, and restores it at the next start.

    With no folder it keeps nothing. No fault of the file ever stops the node.
    """

    def __init__(self, folder: Path | None, site: str, zone: str) -> None:
        name = zone_digest(site, zone)
        self._path = folder and folder / f"node-{name}.json"
        self._boot_id = _boot_id()
        self._written: object = None
        self._retry_s = self._unreadable_until_s = float("-inf")
        self._write_fault: str | None = None
        self.doubts: dict[str, str] = {}
        """About the view, as `restore` found them."""

    def fault(self, now_s: float) -> str | None:
        if now_s < self._unreadable_until_s:
            return "the saved reds and overrides could not be read; give any override again"
        return self._write_fault

    def restore(
        self, controllers: Sequence[SignalController], now_s: float
    ) -> tuple[frozenset[Alarm], tuple[int, ...]]:
        """Sets the controllers, and returns the warnings that stood and the stuck greens."""
        writable = self._is_writable()
        try:
            saved, trusted = self._read(now_s, may_be_stale=not writable), writable
        except (CrowdlightError, ValidationError):
            saved, trusted = None, False
            self._unreadable_until_s = now_s + UNREADABLE_ALARM_S
        # Signals are matched by the zone that they guard, since an upgrade may change the site.
        taken = Counter[str]()
        for controller in controllers:
            if saved and (
                same := [one for one in saved.signals if one.guards == controller.guards]
            ):
                signal = same[min(taken[controller.guards], len(same) - 1)]
                taken[controller.guards] += 1
                controller.restore(
                    signal.hazard, signal.red_since_s, now_s, known_alarms(signal.dismissed)
                )
                controller.override, controller.releases = signal.override, signal.releases
            if not trusted:
                controller.restore(Hazard.CRUSH, now_s, now_s)
        self.doubts = saved.doubts if saved else {}
        if not trusted:
            log.warning("%s cannot be read or written; red until the zones are seen", self._path)
        return (known_alarms(saved.warnings), saved.stuck_green) if saved else (frozenset(), ())

    def keep(
        self,
        controllers: Sequence[SignalController],
        warnings: frozenset[Alarm],
        stuck_green: tuple[int, ...],
        now_s: float,
        doubts: Mapping[str, str] | None = None,
    ) -> None:
        if (path := self._path) is None:
            return
        rows = list(map(_row, controllers))
        content = (rows, warnings, stuck_green, doubts)
        if content == self._written or now_s < self._retry_s:
            return
        saved = SavedState(
            format=1,
            boot_id=self._boot_id,
            saved_s=now_s,
            signals=tuple(SavedSignal(**row) for row in rows),
            warnings=tuple(sorted(warnings)),
            stuck_green=stuck_green,
            doubts=dict(doubts or {}),
        )
        try:
            save(path, saved.model_dump_json())
        except (CrowdlightError, OSError) as error:
            self._written, self._retry_s = None, now_s + RETRY_S
            self._write_fault = f"a restart would lose reds and overrides: {error}"
            # What the file says is out of date. An empty one restores red, and needs no space.
            with suppress(OSError):
                path.write_bytes(b"")
        else:
            self._written, self._write_fault = content, None

    def close(self) -> None:
        """From here on nothing is saved, so that stopping the lamps ends no saved red."""
        self._path = None

    def _is_writable(self) -> bool:
        """If it is not, the last run could not save either, and may have ended over a crush."""
        try:
            if self._path is not None:
                save(probe := self._path.with_suffix(".probe"), "probe")
                probe.unlink()
        except (CrowdlightError, OSError):
            return False
        return True

    def _read(self, now_s: float, *, may_be_stale: bool) -> SavedState | None:
        if self._path is None or not os.path.lexists(self._path):
            return None
        saved = SavedState.model_validate_json(read_bytes(self._path, most_mb=1))
        same_clock = saved.boot_id == self._boot_id != "" and saved.saved_s <= now_s
        return saved if same_clock and not may_be_stale else _distrusted(saved, now_s)

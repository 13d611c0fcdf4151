"""Chooses each camera's model, and loads each network once."""

import hashlib
from pathlib import Path
from typing import Any

from edge.files.text import read_bytes
from edge.sensing.metadata import PREFIX, entry_bytes
from edge.sensing.model import MOST_MB, SHIPPED, Model
from edge.site.camera import CameraSettings
from edge.site.settings import Zone


class _SharedModel(Model):
    """Adaptations of one network differ only in their metadata, so they run in one session."""

    def __init__(self, path: Path, threads: int, sessions: dict[bytes, Any]) -> None:
        super().__init__(path, threads=threads)
        network = read_bytes(path, most_mb=MOST_MB)
        if adaptation := self._entries.get(f"{PREFIX}adaptation"):
            network = network.replace(entry_bytes("adaptation", adaptation), b"")
        self._session = sessions.setdefault(hashlib.sha256(network).digest(), self._session)


class Models:
    """The models of a node's cameras. `chosen` replaces any that the site file names."""

    def __init__(self, chosen: Path | None = None, *, threads: int = 0) -> None:
        self._chosen, self._threads = chosen, threads
        self._loaded: dict[Path, Model] = {}
        self.sessions: dict[bytes, Any] = {}

    def of(self, zone: Zone, camera: CameraSettings) -> Model:
        path = self._chosen or camera.model or zone.model or SHIPPED
        if path not in self._loaded:
            self._loaded[path] = _SharedModel(path, self._threads, self.sessions)
        return self._loaded[path]

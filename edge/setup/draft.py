"""The site as the installer has it so far. It is on disk after every change."""

import re
import secrets
import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from edge.errors import CrowdlightError
from edge.files.text import read_text
from edge.files.toml import MOST_MB, read_toml
from edge.setup import disk
from edge.setup.document import Document, Edit
from edge.setup.tables import is_workable
from edge.site.secrets import BESIDE_THE_SITE, load_camera_logins
from edge.site.settings import FORMAT, Site, load_site

MOST_UNDOS = 100
_MENDABLE = ("missing", "value_error", "too_short", "greater_than", "less_than", "string_pattern")
"""The faults of an existing file that the page can mend."""


@dataclass(frozen=True)
class Version:
    """One state of the draft."""

    site: Document
    secrets: Document
    folders: Mapping[str, str] = field(default_factory=dict)
    """For each ZONE/CAMERA, the folder of its pictures. It follows a zone that is renamed."""

    def edited(self, site: Sequence[Edit] = (), logins: Sequence[Edit] = ()) -> "Version":
        return replace(self, site=self.site.edited(site), secrets=self.secrets.edited(logins))


class FileChanged(CrowdlightError):
    """Another program has changed a file that the draft changes too."""


class _AnyTable(BaseModel):
    model_config = ConfigDict(extra="allow")


class _Unsaved(BaseModel):
    text: str
    began_as: str
    """The digest of the file that it was made from."""


class _Kept(BaseModel):
    format: Literal[1] = 1
    unsaved: dict[Literal["site", "secrets"], _Unsaved] = {}
    folders: dict[str, str] = {}


def _new_site(path: Path) -> str:
    name = re.sub(r"[^\w.-]+", "-", path.stem).lstrip("_.-")[:64] or "site"
    return f'format = {FORMAT}\nsite = "{name}"\n'


def _read_site(path: Path) -> Document:
    if not disk.content_of(path):
        return Document(_new_site(path))
    read_toml(path, _AnyTable, newest_format=FORMAT)
    document = Document(read_text(path, most_mb=MOST_MB))
    try:
        Site.model_validate(document.table, context={"folder": path.parent})
    except ValidationError as invalid:
        is_mendable = all(error["type"].startswith(_MENDABLE) for error in invalid.errors())
        if not (is_mendable and is_workable(document.table) and "format" in document.table):
            load_site(path)  # raises, and names the fault
    return document


def _read_secrets(path: Path) -> Document:
    if not disk.content_of(path):
        return Document("")
    load_camera_logins(path, path)
    return Document(read_text(path, most_mb=MOST_MB))


class _File:
    """A file on disk, as it was when the draft last agreed with it."""

    def __init__(self, path: Path, read: Callable[[Path], Document], mode: int | None) -> None:
        self.path, self._read, self.mode = path, read, mode
        self.load()

    def load(self) -> Document:
        digest = disk.digest(disk.content_of(self.path))
        self.document, self.digest = self._read(self.path), digest
        return self.document

    @property
    def has_changed(self) -> bool:
        return disk.digest(disk.content_of(self.path)) != self.digest


def work_folder(site_file: Path) -> Path:
    return site_file.with_name(f"{site_file.stem}.setup")


class Draft:
    """The site file and `secrets.toml` with the changes that are not saved yet."""

    def __init__(self, site_file: Path) -> None:
        self.site_file, self.lock = site_file.absolute(), threading.RLock()
        self.folder, self.work = self.site_file.parent, work_folder(self.site_file)
        self._files: dict[Literal["site", "secrets"], _File] = {
            "site": _File(self.site_file, _read_site, None),
            "secrets": _File(self.folder / BESIDE_THE_SITE, _read_secrets, disk.PRIVATE),
        }
        self._undos: deque[Version] = deque(maxlen=MOST_UNDOS)
        self._typing: str | None = None
        self.revision = secrets.token_hex(8)
        self.set_aside: Path | None = None
        """A kept draft that could not be read."""
        self.now = self._resumed()

    def create_file(self) -> None:
        if not disk.content_of(self.site_file):
            disk.write(self.site_file, _new_site(self.site_file).encode())
            if not self.is_unsaved:
                self._files["site"].load()

    @property
    def is_unsaved(self) -> bool:
        return bool(self._unsaved(self.now))

    @property
    def can_undo(self) -> bool:
        return bool(self._undos)

    def follow_files(self) -> bool:
        """Takes in what others have changed. False if that would lose a part of the draft."""
        with self.lock:
            followed = [self._follow(name) for name in self._files]
            return all(followed)

    def change(self, version: Version) -> None:
        with self.lock:
            if len(version.site.text.encode()) > MOST_MB * 1e6:
                raise CrowdlightError(f"the file is over the limit of {MOST_MB} MB")
            if not is_workable(version.site.table):
                raise CrowdlightError("this value cannot be written into the site file")
            if version != (before := self.now):
                self._become(version)
                self._undos.append(before)

    def edit(self, edits: Sequence[Edit], typing: str | None = None) -> None:
        """Each key stroke in the field `typing` replaces the one before.

        So they are undone as one, and a field that is emptied and filled again keeps its comment.
        """
        with self.lock:
            is_replacing = typing is not None and typing == self._typing
            base = replace(self._undos[-1], folders=self.now.folders) if is_replacing else self.now
            before = self.now
            self.change(base.edited(edits))
            if self.now is not before:
                self._typing = typing
                if is_replacing:
                    self._undos.pop()

    def undo(self) -> None:
        with self.lock:
            if self._undos:
                earlier = self._undos.pop()
                self._become(replace(earlier, folders={**self.now.folders, **earlier.folders}))

    def pictures_folder(self, camera: str) -> Path:
        with self.lock:
            if camera not in self.now.folders:
                version = replace(
                    self.now, folders={**self.now.folders, camera: secrets.token_hex(4)}
                )
                self._keep(version)
                self.now = version
            return self.work / "cameras" / self.now.folders[camera]

    def discard(self) -> None:
        """Goes back to the files. The draft is kept among the backups."""
        with self.lock:
            _read_site(self.site_file), _read_secrets(self._files["secrets"].path)
            for name, unsaved in self._unsaved(self.now).items():
                own = f"draft-{self._files[name].path.name}"
                disk.back_up(self.work / "backups", own, unsaved.text.encode())
            self.create_file()
            site, logins = (file.load() for file in self._files.values())
            self._become(Version(site, logins, self.now.folders))
            self._undos.clear()

    def save(self, *, overwrite: bool = False) -> Path | None:
        """Gives the site file's backup. The caller has seen that the draft is a valid site."""
        with self.lock:
            if not self.follow_files() and not overwrite:
                raise FileChanged("another program has changed the file")
            backups = {}
            for name, file in self._files.items():
                document, old = getattr(self.now, name), disk.content_of(file.path)
                if document.text == file.document.text and not file.has_changed:
                    continue
                if old:
                    backups[name] = disk.back_up(self.work / "backups", file.path.name, old)
                new = disk.encoded_like(old, document.text)
                if document.table.keys() - {"format"}:
                    disk.write(file.path, new, file.mode)
                else:  # a secrets file with no login in it is not valid
                    file.path.unlink(missing_ok=True)
                    new = b""
                file.document, file.digest = document, disk.digest(new)
            self._keep(self.now)
            return backups.get("site")

    def _follow(self, name: Literal["site", "secrets"]) -> bool:
        try:
            if not self._files[name].has_changed:
                return True
            if name in self._unsaved(self.now) or not self.site_file.exists():
                return False
            documents: dict[str, Any] = {name: self._files[name].load()}
        except CrowdlightError:
            return False
        self._become(replace(self.now, **documents))
        self._undos.clear()
        return True

    def _unsaved(self, version: Version) -> dict[Literal["site", "secrets"], _Unsaved]:
        return {
            name: _Unsaved(text=text, began_as=file.digest)
            for name, file in self._files.items()
            if (text := getattr(version, name).text) != file.document.text
        }

    def _keep(self, version: Version) -> None:
        kept = _Kept(unsaved=self._unsaved(version), folders=dict(version.folders))
        disk.write(self.work / "draft.json", kept.model_dump_json().encode(), disk.PRIVATE)

    def _become(self, version: Version) -> None:
        self._keep(version)
        self.now, self.revision, self._typing = version, secrets.token_hex(8), None

    def _resumed(self) -> Version:
        path, kept = self.work / "draft.json", _Kept()
        documents = {name: file.document for name, file in self._files.items()}
        if path.exists():
            try:
                kept = _Kept.model_validate_json(path.read_bytes())
                drafted = {name: Document(one.text) for name, one in kept.unsaved.items()}
                if not all(is_workable(document.table) for document in drafted.values()):
                    raise ValueError
                documents |= drafted
            except ValueError:
                self.set_aside = disk.back_up(self.work / "backups", path.name, path.read_bytes())
                kept = _Kept()
                path.unlink()
        for name, unsaved in kept.unsaved.items():
            if unsaved.text != self._files[name].document.text:
                self._files[name].digest = unsaved.began_as
        return Version(documents["site"], documents["secrets"], kept.folders)

"""Short hashes by which nodes notice that their site files differ.

The shared hash covers what nodes must agree on. The first release knows only the whole file's
hash, so a bundle lists the whole hashes of the earlier files that have the same shared hash.
"""

import hashlib
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from edge.errors import CrowdlightError
from edge.files.toml import Table, read_toml
from edge.site.values import Whole

FORMAT = 1
BESIDE_THE_SITE = "site-hashes.toml"
MOST_REMEMBERED = 1000
_UNSHARED_OF_SITE = ("display", "sectors")
_UNSHARED_OF_ZONE = ("camera", "model", "outline", "obstacles", "name", "on_plan", "sector")
"""A key that is not listed counts as shared, so that a new one errs towards an alarm."""

_Hash = Annotated[str, Field(pattern=r"^[0-9a-f]{12}$")]


class SiteHashes(Table):
    """A site's shared hash, and the whole hashes of files known to have it, oldest first."""

    format: Annotated[Whole, Field(ge=1, le=FORMAT)] = FORMAT
    shared: _Hash
    whole: Annotated[tuple[_Hash, ...], Field(min_length=1, max_length=MOST_REMEMBERED)]

    def differ_from(self, whole: str | None, shared: str | None) -> bool:
        """Given the hashes in another node's message."""
        if shared is not None:
            return shared != self.shared
        return whole is not None and whole not in self.whole

    def after(self, earlier: "SiteHashes | None") -> "SiteHashes":
        """Remembers the earlier files too, if nothing that is shared has changed."""
        if earlier is None or earlier.shared != self.shared:
            return self
        oldest, *later = dict.fromkeys((*earlier.whole, *self.whole))
        return SiteHashes(shared=self.shared, whole=(oldest, *later[1 - MOST_REMEMBERED :]))

    def as_toml(self) -> str:
        return "".join(f"{key} = {json.dumps(one)}\n" for key, one in self.model_dump().items())


def hashes_beside(site_file: Path) -> SiteHashes | None:
    """A damaged file stops no node: the worst that follows is a needless `site-mismatch`."""
    with suppress(CrowdlightError):
        return read_toml(site_file.with_name(BESIDE_THE_SITE), SiteHashes, newest_format=FORMAT)
    return None


def _digest(table: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(table, sort_keys=True).encode()).hexdigest()[:12]


def shared_hash(table: dict[str, Any]) -> str:
    """Leaves out how each zone is seen and named, and which sector it is in."""
    zones = []
    for zone in table["zones"]:
        shared = {key: one for key, one in zone.items() if key not in _UNSHARED_OF_ZONE}
        shared["cameras"] = sorted(
            (camera.get("id", "1"), camera["node"])
            for camera in zone.get("cameras") or [zone["camera"]]
            if camera.get("node", zone["id"]) != zone["id"]
        )
        shared["lines"] = sorted({line.get("neighbour") for line in zone.get("lines", ())} - {None})
        zones.append(shared)
    site = {key: one for key, one in table.items() if key not in _UNSHARED_OF_SITE}
    return _digest({**site, "zones": zones})


def site_hash(table: dict[str, Any]) -> str:
    """`table` is a site file's, without the keys that have their default. It is changed."""
    for zone in table["zones"]:
        files = [(zone, "model")]
        for camera in zone.get("cameras") or [zone["camera"]]:
            if more := camera.get("more_references"):
                camera["more_references"] = [file.rpartition("/")[2] for file in more]
            files += [(camera, "reference"), (camera, "source")]
            files += [(camera, "model")] if "model" in camera else []
        for owner, key in files:
            # Folders differ from node to node, and passwords must not go into a public hash.
            place = re.split(r"(?i)(?:pass\w*|pwd)=", str(owner.get(key)))[0]
            owner[key] = place.rpartition("@")[2].partition("?")[0].rpartition("/")[2]
    return _digest(table)

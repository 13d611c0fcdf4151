"""Short hashes by which nodes notice that their site files differ."""

import hashlib
import json
import re
from typing import Any


def site_hash(table: dict[str, Any]) -> str:
    """`table` is a site file's, without the keys that have their default. It is changed."""
    for zone in table["zones"]:
        files = [(zone, "model")]
        for camera in zone.get("cameras") or [zone["camera"]]:
            if more := camera.get("more_references"):
                camera["more_references"] = [file.rpartition("/")[2] for file in more]
            files += [(camera, "reference"), (camera, "source")]
        for owner, key in files:
            # Folders differ from node to node, and passwords must not go into a public hash.
            place = re.split(r"(?i)(?:pass\w*|pwd)=", str(owner.get(key)))[0]
            owner[key] = place.rpartition("@")[2].partition("?")[0].rpartition("/")[2]
    return hashlib.sha256(json.dumps(table, sort_keys=True).encode()).hexdigest()[:12]

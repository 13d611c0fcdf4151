"""Scripted faults."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from edge.errors import CrowdlightError
from edge.files.toml import suggestion


class FaultKind(StrEnum):
    """The faults that the bench can inject into a camera or the broker."""

    UNPLUG = "unplug"
    STALL = "stall"
    FREEZE = "freeze"
    COVER = "cover"
    CROWD = "crowd"
    """Not a fault, but a test card: the camera shows a dense crowd, to time the lamp."""
    BROKER = "broker"


@dataclass(frozen=True)
class Fault:
    """One scripted fault: its kind, its zone and its span of time."""

    kind: FaultKind
    zone: str | None
    """All its cameras, or with `ZONE/CAMERA` one."""
    start_s: float
    end_s: float

    def __str__(self) -> str:
        zone = f":{self.zone}" if self.zone else ""
        return f"{self.kind}{zone}@{self.start_s:g}-{self.end_s:g}"


def parse_fault(text: str, zones: Sequence[str]) -> Fault:
    number = r"([0-9]{1,6}(?:\.[0-9]+)?)"
    parts = re.fullmatch(rf"(\w+)(?::(.+))?@{number}-{number}", text.strip())
    if parts is None or float(parts[3]) >= float(parts[4]):
        cause = "write KIND:ZONE@FROM-UNTIL in seconds, such as cover:pillar-1@20-30"
    elif parts[1].lower() not in list(FaultKind):
        cause = suggestion(parts[1], list(FaultKind))
    elif (kind := FaultKind(parts[1].lower())) is FaultKind.BROKER or parts[2] in zones:
        zone = None if kind is FaultKind.BROKER else parts[2]
        return Fault(kind, zone, float(parts[3]), float(parts[4]))
    else:
        cause = f"name a zone, or ZONE/CAMERA; {suggestion(parts[2] or '', zones)}"
    raise CrowdlightError(f"--fault {text[:80]}: {cause}")


def usual_faults(zones: Sequence[str], cameras: Sequence[str] = ()) -> list[Fault]:
    """Each zone gets the test card, and then a fault of its own, in one of its `cameras`."""
    kinds = (FaultKind.STALL, FaultKind.COVER, FaultKind.FREEZE, FaultKind.UNPLUG)
    cards = [Fault(FaultKind.CROWD, zone, 8, 14) for zone in zones]
    struck = [next((one for one in cameras if one.startswith(f"{z}/")), z) for z in zones]
    return cards + [Fault(kinds[n % len(kinds)], one, 28, 42) for n, one in enumerate(struck)]

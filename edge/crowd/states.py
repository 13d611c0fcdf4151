"""The zone states, signal aspects and alarm codes that all packages share."""

from collections.abc import Container
from enum import StrEnum


class State(StrEnum):
    """How crowded a zone is, or that this is not known."""

    NORMAL = "normal"
    SEMI_CROWDED = "semi-crowded"
    CROWDED = "crowded"
    UNKNOWN = "unknown"


KNOWN_STATES = (State.NORMAL, State.SEMI_CROWDED, State.CROWDED)
"""From best to worst."""


class Aspect(StrEnum):
    """What a signal shows."""

    GREEN = "green"
    YELLOW = "yellow"
    RED = "red"
    FLASHING_YELLOW = "flashing-yellow"
    DARK = "dark"


class Alarm(StrEnum):
    """The codes of the alarms that a node can raise, the crowd's warnings among them."""

    STOP_AND_GO = "stop-and-go"
    TURBULENCE = "turbulence"
    CRITICAL_DENSITY = "critical-density"
    CRITICAL_CONGESTION = "critical-congestion"
    CROWDED_SOON = "crowded-soon"
    VIEW_LOST = "view-lost"
    LONG_RED = "long-red"
    LAMP_FAULT = "lamp-fault"
    DUPLICATE_NODE = "duplicate-node"
    SITE_MISMATCH = "site-mismatch"
    OVERHEATING = "overheating"
    BLIND_AFTER_CRUSH = "blind-after-crush"
    RING_OPENED = "ring-opened"
    LONG_CLOSURE = "long-closure"
    VIEW_UNSTEADY = "view-unsteady"
    EVACUATION = "evacuation"
    KEY_SWITCH = "key-switch"
    STATE_NOT_KEPT = "state-not-kept"
    VIEW_IN_DOUBT = "view-in-doubt"
    CAMERA_LOST = "camera-lost"
    CAMERAS_DISAGREE = "cameras-disagree"


def known_alarms(codes: Container[str]) -> frozenset[Alarm]:
    """Codes that this version does not know are left out."""
    return frozenset(alarm for alarm in Alarm if alarm.value in codes)

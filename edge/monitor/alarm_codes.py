"""The alarms that the monitor raises itself, and the priority of every alarm."""

from edge.crowd.states import Alarm

ZONE_SILENT = "zone-silent"
BROKER_LOST = "broker-lost"
BROKER_DOWN = "broker-down"
BRIDGE_DOWN = "bridge-down"
CRUSH_DENSITY = "crush-density"
HISTORY_FAILED = "history-failed"
HISTORY_DAMAGED = "history-damaged"
HISTORY_FILLING = "history-filling"
HOLD_LOST = "hold-lost"
RED_LOST = "red-lost"
OWN_CODES = (
    ZONE_SILENT,
    BROKER_LOST,
    BROKER_DOWN,
    BRIDGE_DOWN,
    HISTORY_FAILED,
    HISTORY_DAMAGED,
    HISTORY_FILLING,
    HOLD_LOST,
    RED_LOST,
    CRUSH_DENSITY,
)

PRIORITIES: dict[str, int] = {
    Alarm.TURBULENCE: 1,
    Alarm.CRITICAL_DENSITY: 1,
    Alarm.CRITICAL_CONGESTION: 1,
    Alarm.LONG_RED: 1,
    Alarm.LAMP_FAULT: 1,
    Alarm.BLIND_AFTER_CRUSH: 1,
    Alarm.RING_OPENED: 1,
    Alarm.LONG_CLOSURE: 1,
    Alarm.EVACUATION: 1,
    CRUSH_DENSITY: 1,
    BROKER_LOST: 1,
    HOLD_LOST: 1,
    RED_LOST: 1,
    Alarm.CROWDED_SOON: 3,
    Alarm.OVERHEATING: 3,
}
"""1 is the most urgent. All other codes are 2."""
ADVICE = tuple(code for code, priority in PRIORITIES.items() if priority == 3)
"""These need no acknowledgement once they have cleared."""
CRUSH_CODES = (
    Alarm.TURBULENCE,
    Alarm.CRITICAL_DENSITY,
    CRUSH_DENSITY,
    Alarm.STOP_AND_GO,
    Alarm.BLIND_AFTER_CRUSH,
    Alarm.RING_OPENED,
    Alarm.CRITICAL_CONGESTION,
    RED_LOST,
)
"""Signs of a crush, the worst first. They are never shelved, nor acknowledged in bulk."""
MOST_OPEN = 20_000
"""Alarms that stand or await acknowledgement. The oldest cleared ones give way."""

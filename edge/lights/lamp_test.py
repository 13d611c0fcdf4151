"""Lights each of a node's lamps in turn, for an installer to watch."""

import time
from collections.abc import Callable
from contextlib import closing

from gpiozero import Factory

from edge.crowd.states import Aspect
from edge.errors import CrowdlightError
from edge.lights.panel import LampPanel
from edge.site.settings import Zone

STEPS = (Aspect.RED, Aspect.GREEN, Aspect.YELLOW, Aspect.FLASHING_YELLOW)
TICK_S = 0.05


def step_through_lamps(
    zone: Zone,
    pins: Factory,
    step_s: float,
    announce: Callable[[int, Aspect], None],
    is_stopped_within: Callable[[float], bool],
    announce_arrow: Callable[[int], None] = lambda index: None,
) -> bool:
    """False if it was stopped. A lamp's fault is raised. However it ends, every lamp is off."""
    with closing(LampPanel(zone, pins)) as panel:
        dark = [(Aspect.DARK, 0.0)] * len(zone.lights)

        def show(orders: list[tuple[Aspect, float]], arrow: int | None = None) -> bool:
            end_s = time.monotonic() + step_s
            while (now_s := time.monotonic()) < end_s:
                panel.order(orders, now_s, arrow)
                if is_stopped_within(TICK_S):
                    return False
            for number, fault in panel.faults.items():
                raise CrowdlightError(f"signal {number + 1}: {fault}; check the lamp and its relay")
            return True

        while not panel.is_powered(now_s := time.monotonic()) and not panel.on_flasher:
            panel.order(dark, now_s)
            if is_stopped_within(TICK_S):
                return False
        for index, light in enumerate(zone.lights):
            for aspect in STEPS:
                announce(index, aspect)
                start_s = time.monotonic()
                orders = [(aspect if one is light else Aspect.DARK, start_s) for one in zone.lights]
                if not show(orders):
                    return False
        for index in range(len(zone.arrows)):
            announce_arrow(index)
            if not show(dark, index):
                return False
    return True

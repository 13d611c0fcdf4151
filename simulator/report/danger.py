"""The part of a report that says where the danger was."""

from collections.abc import Mapping, Sequence

import shapely

from simulator.loop.danger import DangerMap, Square
from simulator.report import page
from simulator.report.danger_map import LEAST_WAIT_PERSON_S, Bounds, danger_figure, is_coarse
from simulator.scenario.scenario import Scenario

CLOSE_UP_M = 30.0
"""To each side of its middle."""
MOST_CLOSE_UPS = 2
MOST_PLACES = 10
OUTSIDE = "outside the zones, where no camera counts"


def _worst_square(danger: DangerMap, density: int) -> Square | None:
    squares = danger.exposed[density]
    return max(squares, key=squares.__getitem__, default=None)


def _close_ups(scenario: Scenario, maps: Mapping[str, DangerMap], density: int) -> list[Bounds]:
    """Round the worst place of each run. Lights may move it far from where it was."""
    windows: list[Bounds] = []
    for danger in sorted(maps.values(), key=lambda one: -one.total(density)):
        if (square := _worst_square(danger, density)) is None:
            continue
        (x, y), reach = square, CLOSE_UP_M
        if not any(a - 1 <= x <= c and b - 1 <= y <= d for a, b, c, d in windows):
            near = shapely.box(x - reach, y - reach, x + reach, y + reach)
            windows.append(scenario.floor.intersection(near).bounds)
    return windows[:MOST_CLOSE_UPS]


def _place(scenario: Scenario, zone: str | None) -> str:
    if zone is None or scenario.site is None:
        return OUTSIDE
    names = scenario.site.zone(zone).name or {}
    name = names if isinstance(names, str) else names.get("en") or next(iter(names.values()), "")
    return f"{zone} ({name})" if name else zone


def _places(scenario: Scenario, maps: Mapping[str, DangerMap], density: int) -> str:
    sums = [danger.by_zone[density] for danger in maps.values()]
    zones = sorted(
        dict.fromkeys(zone for own in sums for zone in own),
        key=lambda zone: -max(own.get(zone, 0) for own in sums),
    )
    groups = {_place(scenario, zone): [zone] for zone in zones[:MOST_PLACES]}
    groups |= {"all other places": zones[MOST_PLACES:]} if zones[MOST_PLACES:] else {}
    rows = [
        [name, *(f"{sum(own.get(zone, 0) for zone in group):,.0f}" for own in sums)]
        for name, group in groups.items()
    ]
    squares = (_worst_square(danger, density) for danger in maps.values())
    rows.append(["the worst m², at x, y", *(f"{s[0]}, {s[1]}" if s else "-" for s in squares)])
    return page.table([f"person-s above {density} /m²", *maps], rows) if zones else ""


def section(
    scenario: Scenario, maps: Mapping[str, DangerMap], density: int, unlit: Sequence[str] = ()
) -> str:
    """For exposure above `density`, and above 4 /m² too. Runs named in `unlit` had no lights."""
    coarse, parts = is_coarse(scenario, len(maps)), list[str]()
    for level in dict.fromkeys((density, 4)):
        caption = f"Time above {level} people/m², summed over the run."
        if parts:
            caption += " A calm but tight queue can reach this."
        else:
            caption += (
                f" A queue is ground with {LEAST_WAIT_PERSON_S} person-seconds of waiting on a m². "
                "The crowd is looked at once a second, so sums differ a little from the exposure."
            )
        caption += " Each square shows its worst m²." * coarse
        parts.append(page.chart(danger_figure(scenario, maps, level, unlit=unlit), caption))
        for bounds in _close_ups(scenario, maps, level) if coarse and level == density else ():
            figure = danger_figure(scenario, maps, level, unlit=unlit, bounds=bounds)
            where = "Close up, from x = {0:z.0f} to {2:z.0f} and y = {1:z.0f} to {3:z.0f} m."
            parts.append(page.chart(figure, where.format(*bounds)))
        parts.append(_places(scenario, maps, level))
    return page.section("Where the danger was", *parts)

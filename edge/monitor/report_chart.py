"""The incident report's charts, as SVG that reads in black and white."""

import math
from collections.abc import Callable, Sequence
from html import escape

from edge.monitor.incident import Incident

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 720, 190, 48, 690, 18, 168
TICKS = 4


def _tick(highest: float) -> float:
    """A round step, of which `TICKS` reach the highest value."""
    power = 10.0 ** math.floor(math.log10(highest / TICKS))
    return next(n * power for n in (1, 2, 2.5, 5, 10) if n * power * TICKS >= highest)


def chart(
    incident: Incident,
    names: Sequence[str],
    title: str,
    clock: Callable[[float], str],
    limit: float | None = None,
) -> str:
    """The first line is solid and the second dashed. A gap in a line is a gap in the readings."""
    values = [point.get(name) or 0.0 for point in incident.curve for name in names]
    tick, start = _tick(max(4.0, *values, limit or 0.0)), incident.start
    span_s = max(1.0, incident.end - start)

    def x(time: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * min(1.0, max(0.0, (time - start) / span_s)), 1)

    def y(value: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * value / (tick * TICKS), 1)

    parts = []
    for n in range(TICKS + 1):
        level, time = y(n * tick), start + n * span_s / TICKS
        parts += [
            f'<path class="grid" d="M{LEFT} {level}H{RIGHT}"/>',
            f'<text x="{LEFT - 6}" y="{level + 4}" text-anchor="end">{n * tick:g}</text>',
            f'<text x="{x(time)}" y="{HEIGHT - 5}" text-anchor="middle">{clock(time)}</text>',
        ]
    if limit is not None:
        parts.append(f'<path class="limit" d="M{LEFT} {y(limit)}H{RIGHT}"/>')
    for number, name in enumerate(names):
        line, last = [], -math.inf
        for point in incident.curve:
            if point.get(name) is not None:
                move = "L" if point["time"] - last < 2.5 * incident.step_s else "M"
                line.append(f"{move}{x(last := point['time'])} {y(point[name])}h0")
        parts.append(f'<path class="line{number}" d="{"".join(line)}"/>')
    grave = {round(x(one.time)) for one, _ in incident.alarms if one.is_grave}
    orders = (row for row in incident.overrides if row["action"] != "picture")
    ordered = {round(x(row["time"])) for row in orders if row["status"] == "accepted"}
    parts += [f'<path class="alarm" d="M{at} 10l-5 -9h10z"/>' for at in sorted(grave)]
    parts += [f'<circle cx="{at}" cy="13" r="3.5"/>' for at in sorted(ordered)]
    frame = f'viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{escape(title)}"'
    caption = f"<figcaption>{escape(title)}</figcaption>"
    return f"<figure>{caption}<svg {frame}>{''.join(parts)}</svg></figure>"

"""The figures of a summary as reports show them, and what several seeds say of one."""

import math
import re
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from scipy.special import stdtrit

from simulator.report import page

Summaries = Sequence[Mapping[str, Any]]
"""Of runs that differ only in their seed."""

EXPOSURES = {
    4: "exposure_person_s",
    5: "exposure_above_5_person_s",
    6: "exposure_above_6_person_s",
}
"""Their keys in a summary, by the local density that they lie above."""
NO_EXPOSURE_PERSON_S = 50
"""Less is a passing knot of people."""
MOST_COLUMNS = 5
GAVE_UP_SHARE = 0.1
"""Of all who came. This many through a red, besides those who never obey, is worth a warning."""

DANGER = {
    **{key: (f"exposure above {density} /m2, person-s", 0) for density, key in EXPOSURES.items()},
    "peak_local_density": ("peak local density, /m2", 1),
    "peak_pressure": ("peak pressure, /s2", 3),
}
COST = {
    "arrived": ("arrived", 0),
    "served": ("served", 0),
    "inside": ("still on the map", 0),
    "waiting_outside": ("left outside it", 0),
    "mean_wait_s": ("mean wait, s", 0),
    "longest_wait_s": ("longest wait, s", 0),
    "cleared_s": ("95 % through at, s", 0),
    "all_served_s": ("the last through at, s", 0),
    "through_red": ("went through a red", 0),
    "lamp_changes": ("lamp changes", 0),
}
FIGURES = DANGER | COST
"""By their keys in a summary: a label, and how many decimals to show."""


def estimate(values: Sequence[float]) -> tuple[float, float | None]:
    """The mean, and half the width of its 95 % confidence interval (Student's t)."""
    if len(values) < 2:
        return float(values[0]), None
    error = statistics.stdev(values) / math.sqrt(len(values))
    return statistics.fmean(values), float(stdtrit(len(values) - 1, 0.975)) * error


def mean(runs: Summaries, key: str) -> float:
    return statistics.fmean(run[key] for run in runs)


def cell(runs: Summaries, key: str) -> str:
    """A time that some runs never reached has no mean, since the rest would flatter it."""
    if not any(run["arrived"] for run in runs) and runs[0][key] is None:
        return "-"
    if missed := sum(run[key] is None for run in runs):
        return "not by the end" + (f" in {missed} of {len(runs)}" if missed < len(runs) else "")
    (middle, half), decimals = estimate([run[key] for run in runs]), FIGURES[key][1]
    return f"{middle:,.{decimals}f}" + ("" if half is None else f" ± {half:,.{decimals}f}")


def figure_table(
    runs: Mapping[str, Summaries], figures: Mapping[str, tuple[str, int]] = FIGURES
) -> tuple[list[str], list[list[str]]]:
    """A column for each name."""
    rows = [
        [label, *(cell(own, key) for own in runs.values())] for key, (label, _) in figures.items()
    ]
    return ["", *(f">{name}" for name in runs)], rows


def figure_tables(
    runs: Mapping[str, Summaries], figures: Mapping[str, tuple[str, int]] = FIGURES
) -> list[tuple[list[str], list[list[str]]]]:
    """As many as it takes for each to fit the width of a page."""
    named = list(runs.items())
    starts = range(0, len(named), MOST_COLUMNS)
    return [figure_table(dict(named[n : n + MOST_COLUMNS]), figures) for n in starts]


def _with_squares(figures: Mapping[str, tuple[str, int]]) -> dict[str, tuple[str, int]]:
    """The labels are in ASCII for terminals."""
    return {
        key: (re.sub(r"(?<=/[ms])2", "²", label), decimals)
        for key, (label, decimals) in figures.items()
    }


def _gave_up(run: Mapping[str, Any]) -> bool:
    return bool(run["through_red"] > (1 - run["compliance"] + GAVE_UP_SHARE) * run["arrived"])


def figure_sections(runs: Mapping[str, Summaries]) -> tuple[str, str]:
    """A page's sections on the danger and on the cost."""
    exposure = (
        "Exposure is the time that people spent above a local density, summed over them, anywhere "
        "on the map. Calm queues reach 4 people/m²; above 5 a crowd is in danger."
    )
    waiting = (
        "Waiting is the time spent outside the map, and under 0.2 m/s on it other than at a place "
        "to stop. Times through are of those who had arrived by the end."
    )
    if any(run["served"] < run["arrived"] for own in runs.values() for run in own):
        waiting += " Some were not through by then, so their waits count only that far."
    if gave_up := [name for name, own in runs.items() if any(map(_gave_up, own))]:
        waiting += (
            f" Many gave up on long reds and went through them: {', '.join(gave_up)}. Those "
            "signals need stewards, or a lower demand."
        )
    danger, cost = (
        "".join(page.table(*table) for table in figure_tables(runs, _with_squares(figures)))
        for figures in (DANGER, COST)
    )
    return (
        page.section("How dense it became", page.paragraph(exposure), danger),
        page.section("What it cost", page.paragraph(waiting), cost),
    )

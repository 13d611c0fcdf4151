"""Timetables as planners keep them: in seconds or by the clock, by the second, minute or hour."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from edge.errors import CrowdlightError
from edge.files.tables import Row, read_table

DAY_S = 86_400
MOST_ROWS = 10_000
_UNITS = {"s": r"s|secs?|seconds?", "min": r"mins?|minutes?", "hour": r"h|hrs?|hours?"}
_UNIT_S = {"s": 1, "min": 60, "hour": 3600}
_TIMES = {"time": 1, **{f"time_{unit}": seconds for unit, seconds in _UNIT_S.items()}}
_RATES = {f"people_per_{unit}": seconds for unit, seconds in _UNIT_S.items()}
_WHO = r"(?:people|persons|pilgrims|visitors|arrivals|pax|rate|flow|demand)"
_CLOCK = re.compile(
    r"(?:(\d{4})-(\d\d)-(\d\d)[ t]+)?"
    r"(\d{1,3}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:([ap])\.?m\.?)?"
)


def _column(name: str) -> str:
    """Headings such as `People/h` and `Time (min)`, by their plain names."""
    words = "_".join(re.findall(r"[^\W_]+", name.replace("/", "_per_")))
    for unit, spelt in _UNITS.items():
        if re.fullmatch(rf"(time_(in_)?)?({spelt})", words):
            return f"time_{unit}"
        if re.fullmatch(rf"({_WHO}_)*(1_)?per_({spelt})", words):
            return f"people_per_{unit}"
    is_time = re.fullmatch(r"(clock|clock_time|date_?time|time|time_of_day)(_h?h_mm(_ss)?)?", words)
    return "time" if is_time else name


def clock_s(text: str) -> float | None:
    """Seconds since midnight, or with a date since the year 1. None if it is no clock time."""
    parts = _CLOCK.fullmatch(unicodedata.normalize("NFKC", text).strip().lower())
    if parts is None or (parts[7] and not 1 <= int(parts[4]) <= 12):
        return None
    if max(int(parts[5]), float(parts[6] or 0)) >= 60:
        return None
    try:
        day = date(*map(int, parts.groups()[:3])).toordinal() if parts[1] else 0
    except ValueError:
        return None
    hour = int(parts[4]) % 12 + 12 * (parts[7] == "p") if parts[7] else int(parts[4])
    return day * DAY_S + hour * 3600 + int(parts[5]) * 60 + float(parts[6] or 0)


def is_dated(time_s: float) -> bool:
    return time_s > 1000 * DAY_S


def _by_the_clock(rows: Sequence[Row], column: str) -> list[float]:
    times_s: list[float] = []
    for row in rows:
        text = row.text(column)
        time_s = clock_s(f"{row.text('date')[:10]} {text}") or clock_s(text)
        if time_s is None or (times_s and is_dated(time_s) != is_dated(times_s[0])):
            forms = "08:30, 8:30 pm or 2026-05-27 08:30"
            raise row.error(f"the time is {text[:40]!r}; write all of them as {forms}")
        # A step back of half a day or more has crossed midnight. A shorter one is a slip.
        while times_s and not is_dated(time_s) and time_s <= times_s[-1] - DAY_S / 2:
            time_s += DAY_S
        if times_s and time_s < times_s[-1]:
            raise row.error(f"{text} is out of order; use the 24-hour clock, or add the date")
        times_s.append(time_s)
    return times_s


def _check_not_clock(rows: Sequence[Row], column: str, numbers: Sequence[float]) -> None:
    """8.30 and 0830 are how many people write half past eight."""
    texts = [row.text(column) for row in rows]
    dotted = max(numbers) <= 24 and all(re.fullmatch(r"\d+([.,][0-5]\d?)?", t) for t in texts)
    has_minutes = any(number % 1 for number in numbers)
    padded = all(re.search(r"[.,]\d\d$", text) for text in texts)
    if column == "time_hour":
        in_doubt = dotted and any(number % 0.5 for number in numbers)
    else:
        is_odd_run = numbers[0] > 0 or numbers[-1] - numbers[0] < 5
        in_doubt = dotted and is_odd_run and (has_minutes or padded)
        in_doubt |= any(re.fullmatch(r"0\d[0-5]\d", text) for text in texts)
    if in_doubt or column == "time":
        raise rows[0].error(
            f"are {texts[0]} to {texts[-1]} clock times, or a count of seconds, minutes or hours? "
            "Write clock times as 08:30, or whole numbers under time_s, time_min or time_hour"
        )


def read_points(path: Path) -> tuple[list[tuple[float, float]], float | None]:
    """(second, people a second) points, and the clock time of second 0 if it has one."""
    layouts = [(time, rate) for time in _TIMES for rate in _RATES]
    wanted = "time or time_s, and people_per_s, people_per_min or people_per_hour"
    rows = read_table(path, *layouts, rename=_column, wanted=wanted)
    if not 2 <= len(rows) <= MOST_ROWS:
        cause = f"give from 2 to {MOST_ROWS}: when arrivals begin, change and end"
        raise CrowdlightError(f"{path}: {len(rows)} row(s); {cause}")
    # Where a file has both, the first release read these two.
    time, rate = (
        next(name for name in (first, *names) if name in rows[0].headings)
        for first, names in (("time_s", _TIMES), ("people_per_s", _RATES))
    )
    rates = [row.number(rate, whole=_RATES[rate] > 1) / _RATES[rate] for row in rows]
    if by_clock := any(":" in row.text(time) for row in rows):
        times_s = _by_the_clock(rows, time)
    else:
        numbers = [row.number(time, whole=True) for row in rows]
        _check_not_clock(rows, time, numbers)
        times_s = [number * _TIMES[time] for number in numbers]
        if by_clock := time == "time_hour":
            for index in range(1, len(times_s)):
                while times_s[index - 1] - times_s[index] >= DAY_S / 2 and times_s[index] < 9e6:
                    times_s[index] += DAY_S
    start_s = times_s[0] if by_clock else None
    return [(t - (start_s or 0), r) for t, r in zip(times_s, rates, strict=True)], start_s


def delays_s(starts_s: Sequence[float], run_start_s: float | None) -> list[float]:
    """How long after the run's start each timetable begins. By default, the run with the first."""
    given = [*starts_s, *([] if run_start_s is None else [run_start_s])]
    if all(map(is_dated, given)):
        return [start_s - (run_start_s or min(starts_s)) for start_s in starts_s]
    first_s = min(starts_s, key=lambda first: max((one - first) % DAY_S for one in starts_s))
    into_s = 0.0 if run_start_s is None else (run_start_s - first_s) % DAY_S
    return [(start_s - first_s) % DAY_S - into_s for start_s in starts_s]

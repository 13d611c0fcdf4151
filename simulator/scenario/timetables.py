"""Timetables as planners keep them: in seconds or by the clock, by the second, minute or hour."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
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
_SPAN = re.compile(r"(.*?:\d\d[^-–—:]*?(?::\d\d)?) ?(?:[-–—]|to) ?(\d\d?:\d\d.*)", re.I)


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
    day = ""
    for row in rows:
        text, day_before = row.text(column), day
        day = row.text("date")[:10] or day  # a merged cell has its date in the first row only
        time_s = clock_s(f"{day} {text}") or clock_s(text)
        if time_s is None or (times_s and is_dated(time_s) != is_dated(times_s[0])):
            forms = "08:30, 8:30 pm or 2026-05-27 08:30"
            raise row.error(f"the time is {text[:40]!r}; write all of them as {forms}")
        # A step back of half a day or more has crossed midnight. A shorter one is a slip.
        while times_s and not is_dated(time_s) and time_s <= times_s[-1] - DAY_S / 2:
            time_s += DAY_S
        if times_s and time_s < times_s[-1]:
            raise row.error(f"{text} is out of order; use the 24-hour clock, or add the date")
        is_new_day = bool(times_s) and time_s // DAY_S > times_s[-1] // DAY_S
        if times_s and day != day_before and not is_dated(time_s) and not is_new_day:
            raise row.error(f"the date is {day!r}; write dates as 2026-05-27")
        times_s.append(time_s)
    return times_s


def _steps(
    rows: Sequence[Row], column: str, rates: Sequence[float]
) -> tuple[list[float], list[float]]:
    """The times and rates of rows such as 08:00-09:00, each of which holds for its span."""
    starts, lengths_s = [], []
    for row in rows:
        span = _SPAN.fullmatch(row.text(column)[:80])
        from_s, until_s = map(clock_s, span.groups()) if span else (None, None)
        if span is None or from_s is None or until_s is None:
            raise row.error(f"the time is {row.text(column)[:40]!r}; write all as 08:00-09:00")
        starts.append(replace(row, cells={**row.cells, column: span[1]}))
        lengths_s.append((until_s - from_s) % DAY_S or DAY_S)
        if lengths_s[-1] > DAY_S / 2 and until_s <= from_s:
            raise row.error(f"{span[0]} ends before it begins; use the 24-hour clock")
    times_s: list[float] = []
    stepped: list[float] = []
    spans = zip(starts, _by_the_clock(starts, column), lengths_s, rates, strict=True)
    for row, from_s, length_s, rate in spans:
        if times_s and from_s < times_s[-1]:
            raise row.error(f"the span from {row.text(column)} overlaps the one before it")
        times_s += [from_s, from_s, from_s + length_s, from_s + length_s]
        stepped += [0.0, rate, rate, 0.0]
    return times_s, stepped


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
    if by_clock := any(_SPAN.fullmatch(row.text(time)[:80]) for row in rows):
        times_s, rates = _steps(rows, time, rates)
    elif by_clock := any(":" in row.text(time) for row in rows):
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


def delays_s(spans_s: Sequence[tuple[float, float]], run_start_s: float | None) -> list[float]:
    """How long after the run's start each timetable begins, given its clock time and its length.

    By default the run starts with the timetable from which all are over soonest.
    """
    first_dated_s = min((start_s for start_s, _ in spans_s if is_dated(start_s)), default=0.0)
    all_dated_s = max((s + n - first_dated_s for s, n in spans_s if is_dated(s)), default=0.0)

    def next_s(start_s: float, length_s: float, now_s: float) -> float:
        """Negative if it is under way. Otherwise it is still to come, if need be tomorrow."""
        into_s = (now_s - start_s) % DAY_S
        return -into_s if into_s < length_s or not into_s else DAY_S - into_s

    def after(now_s: float, *, under_way: bool) -> list[float]:
        dated_s = first_dated_s - now_s
        if not is_dated(now_s):
            dated_s = next_s(first_dated_s, all_dated_s * under_way, now_s)
        return [
            dated_s + s - first_dated_s if is_dated(s) else next_s(s, n * under_way, now_s)
            for s, n in spans_s
        ]

    if run_start_s is not None:
        return after(run_start_s, under_way=True)
    firsts_s = sorted({first_dated_s if is_dated(start_s) else start_s for start_s, _ in spans_s})
    return min(
        (after(first_s, under_way=False) for first_s in firsts_s),
        key=lambda delays: max(d + n for d, (_, n) in zip(delays, spans_s, strict=True)),
    )

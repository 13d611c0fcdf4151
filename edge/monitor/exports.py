"""History as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

from edge.monitor.history import Row

_TIMES = ("time", "cleared", "acknowledged", "until", "ended")
_FORMULA_SIGNS = ("=", "+", "-", "@")


def iso(time: float) -> str:
    return (
        datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    )


def _shown(column: str, value: Any) -> Any:
    return "" if value is None else iso(value) if column in _TIMES else value


def _harmless(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(_FORMULA_SIGNS)
    return f"'{value}" if risky else value


def csv_text(rows: Iterable[Row], columns: Sequence[str] = ()) -> Iterator[str]:
    """In pieces. The byte-order mark lets Excel read Arabic. `columns` heads an empty table too."""
    text = io.StringIO("\ufeff")
    text.seek(1)
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    if columns:
        writer.writerow(columns)
    for number, row in enumerate(rows):
        if not number and not columns:
            writer.writerow(row)
        writer.writerow(_harmless(_shown(*cell)) for cell in row.items())
        if text.tell() > 65_536:
            yield text.getvalue()
            text.seek(0)
            text.truncate()
    yield text.getvalue()

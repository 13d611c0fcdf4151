"""Tables as spreadsheets save them: xlsx, or CSV with any separator, title rows, decimal commas."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from edge.errors import CrowdlightError
from edge.files import workbooks
from edge.files.text import read_text

MOST_MB = 64
MOST_TITLE_ROWS = 20
_SEPARATORS = ",;\t|"
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_ARABIC_MARKS = str.maketrans({"\u066b": ".", "\u2212": "-"})


@dataclass(frozen=True)
class Row:
    """One row of a table, whose errors name the file and the line."""

    path: Path
    line: int
    cells: Mapping[str, str]
    separator: str
    headings: Mapping[str, str] = field(default_factory=dict)
    """Each column's heading as it was written."""

    def error(self, cause: str) -> CrowdlightError:
        return CrowdlightError(f"{self.path}: line {self.line}: {cause}")

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str, *, whole: bool = False) -> float:
        """The cell as a number. `whole` is for counts, where 1.234 may mean over a thousand."""
        cell = unicodedata.normalize("NFKC", self.text(column)).translate(_ARABIC_MARKS)
        if not _NUMBER.fullmatch(cell) or not math.isfinite(float(cell.replace(",", "."))):
            raise self.error(f"{column} is {cell[:40]!r}; write a plain number such as 1234.5")
        if _THOUSANDS.fullmatch(cell) and (whole or ("," in cell and self.separator == ",")):
            raise self.error(f"{column} is {cell!r}: thousands or decimals? Write 1234 or 1.2")
        return float(cell.replace(",", "."))


def _names(cells: list[str]) -> list[str]:
    return [re.sub(r"[ -]+", "_", cell.casefold()) for cell in cells]


Records = Iterator[tuple[int, list[str]]]


def _filled(records: Iterable[tuple[int, list[str]]]) -> Records:
    for line, cells in records:
        stripped = [cell.strip().strip("\u200b\u200e\u200f\ufeff") for cell in cells]
        if any(stripped):
            yield line, stripped


def _separated(text: str, separator: str) -> Records:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader)


def _readings(path: Path) -> Iterator[tuple[str, Records]]:
    """Each way to find a table in the file: with each separator, or on each sheet."""
    if path.suffix.lower() in workbooks.SUFFIXES:
        yield from (("", _filled(enumerate(rows, 1))) for rows in workbooks.read_sheets(path))
    else:
        text = read_text(path, most_mb=MOST_MB)
        yield from ((one, _filled(_separated(text, one))) for one in _SEPARATORS)


def _rows(
    path: Path, header: list[str], written: list[str], records: Records, separator: str
) -> Iterator[Row]:
    headings, names = dict(zip(header, written, strict=True)), _names(written)
    for line, cells in records:
        row = Row(path, line, dict(zip(header, cells, strict=False)), separator, headings)
        if any(cells[len(header) :]):
            raise row.error("more cells than the header has; quote cells that hold the separator")
        if _names(cells) != names:  # tables pasted together repeat it
            yield row


def read_table(
    path: Path, *layouts: Sequence[str], rename: Callable[[str], str] = str, wanted: str = ""
) -> list[Row]:
    """The rows under the first header that has all the columns of one of `layouts`.

    `rename` gives a column's plain name, and `wanted` describes the layouts in an error.
    """
    try:
        for separator, records in _readings(path):
            for _, (line, cells) in zip(range(MOST_TITLE_ROWS), records, strict=False):
                header = [rename(name) if len(name) < 100 else name for name in _names(cells)]
                if not any(set(layout) <= set(header) for layout in layouts):
                    continue
                for name in filter(None, header):
                    if header.count(name) > 1:
                        raise CrowdlightError(f"{path}: line {line}: two columns are named {name}")
                return list(_rows(path, header, cells, records, separator))
    except csv.Error as error:
        raise CrowdlightError(f"{path}: not a CSV table: {error}") from None
    wanted = wanted or " or ".join(",".join(layout) for layout in layouts)
    raise CrowdlightError(f"{path}: no header row with the columns {wanted}")

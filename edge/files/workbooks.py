"""The sheets of an Excel workbook, as rows of text."""

import io
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

from edge.errors import CrowdlightError
from edge.files.text import read_bytes

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
MOST_UNPACKED_MB = 16
MOST_ROWS = 100_000
MOST_COLUMNS = 100


def _text(value: object) -> str:
    if isinstance(value, datetime) and value.year <= 1904:  # a time of day that ran past 24:00
        value = value - datetime(1899, 12, 31)
    elif isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    if isinstance(value, datetime):
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, float):  # a fourth decimal tells 1.125 from a thousand and more
        return re.sub(r"^-?\d+\.\d{3}$", r"\g<0>0", repr(value))
    return "" if value is None else str(value)


def read_sheets(path: Path) -> list[list[list[str]]]:
    """The sheet that was in front comes first. A formula gives the value that was saved with it."""
    content = io.BytesIO(read_bytes(path, most_mb=MOST_UNPACKED_MB))
    try:
        import openpyxl
    except ImportError:
        raise CrowdlightError(f"{path}: save it as CSV, or install openpyxl") from None
    sheets: list[list[list[str]]] = []
    try:
        if (
            sum(one.file_size for one in zipfile.ZipFile(content).infolist())
            > MOST_UNPACKED_MB * 1e6
        ):
            raise CrowdlightError(f"{path}: unpacked, it is over {MOST_UNPACKED_MB} MB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            for sheet in sorted(book.worksheets, key=lambda sheet: sheet is not book.active):
                sheet.reset_dimensions()  # some programs write wrong ones
                rows = sheet.iter_rows(max_col=MOST_COLUMNS, values_only=True)
                sheets.append([])
                for number, row in enumerate(rows):
                    if not any(cell is not None for cell in row):
                        sheets[-1].append([])
                    elif number < MOST_ROWS:
                        sheets[-1].append([_text(cell) for cell in row])
                    else:
                        raise CrowdlightError(f"{path}: a sheet has over {MOST_ROWS} rows")
    except CrowdlightError:
        raise
    except Exception:  # openpyxl lets through whatever a damaged file causes
        cause = "not an xlsx workbook, or a damaged or locked one; save it as .xlsx or CSV"
        raise CrowdlightError(f"{path}: {cause}") from None
    return sheets

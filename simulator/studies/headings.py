"""The headings of a validation table, with the units that they may name."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

from edge.errors import CrowdlightError
from edge.files.tables import Row

_WIDTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_UNITS = {
    "density": {"perm2": 1.0, "m2": 1.0},
    "speed": {"mpers": 1.0, "ms": 1.0, "ms1": 1.0, "kmperh": 1 / 3.6, "cmpers": 0.01},
    "flow": {"pers": 1.0, "s": 1.0, "s1": 1.0, "permin": 1 / 60, "perh": 1 / 3600},
    **dict.fromkeys(("entrance_m", "corridor_m", "exit_m"), _WIDTHS),
}
"""By column, the units that its heading may name, without their punctuation."""
_HEADING = re.compile(
    r"(?:measured_|mean_)*(density|speed|velocity|flow|entrance|corridor|exit)"
    r"(?:_width|_rate|_measured)?(?![a-z])(.*)",
    re.S,
)
_FIRST_WORDS = {"velocity": "speed"} | {name.removesuffix("_m"): name for name in _UNITS}


def plain_name(name: str) -> str:
    parts = _HEADING.fullmatch(name)
    is_other = parts is None or re.search(r"(?<![a-z])(sd|std|err|error|note)", parts[2])
    return name if parts is None or is_other else _FIRST_WORDS[parts[1]]


def figure_in(row: Row, column: str) -> float:
    """In metres and seconds, from the unit in the column's heading."""
    heading = row.headings.get(column, column)
    parts = _HEADING.fullmatch(
        re.sub(r"[ -]+", "_", unicodedata.normalize("NFKC", heading).lower())
    )
    unit = re.sub(r"[\W_]", "", parts[2].replace("/", "per")) if parts else ""
    unit = re.sub(r"^(in)?(1|people|persons?|peds?|p(?!er))?", "", unit)
    if unit and unit not in _UNITS[column]:
        raise row.error(f"the unit of {heading[:40]!r} is not known; use m, /m2, m/s and /s")
    return row.number(column) * _UNITS[column].get(unit, 1.0)


def check_headings(row: Row, figures: Sequence[str]) -> None:
    """A measured figure under a heading that is not understood must not be passed over."""
    for name in (name for name in figures if name not in row.headings):
        for column, heading in row.headings.items():
            if difflib.get_close_matches(name, re.findall("[a-z]+", column), cutoff=0.75):
                raise CrowdlightError(f"{row.path}: is {heading[:40]!r} the {name}? Name it {name}")

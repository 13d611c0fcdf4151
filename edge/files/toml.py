"""TOML files checked against a pydantic model, with errors that name the key and the remedy."""

import difflib
import re
import tomllib
import typing
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from edge.errors import CrowdlightError
from edge.files.text import read_text

MOST_MB = 8
MOST_NESTING = 20

M = TypeVar("M", bound=BaseModel)
Location = Sequence[int | str]

_REMEDIES = {
    "missing": "is missing; add it",
    "model_type": "must be a table; write it as a [section]",
    "tuple_type": "must be a list; write [a, b] for values or [[section]] for tables",
    "string_type": 'must be text; put it in "quotes"',
    "int_type": "must be a whole number, without quotes",
    "float_type": "must be a number, without quotes and with a decimal point, not a comma",
    "string_pattern_mismatch": "must be a bare name or address, such as broker.local",
    "bool_type": "must be true or false, without quotes",
}


class Table(BaseModel):
    """The base of every settings table: frozen, and an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class KeyFault(ValueError):
    """Raised by a table's validator to blame a key inside that table."""

    def __init__(self, location: Location, message: str) -> None:
        super().__init__(message)
        self.location = tuple(location)


def suggestion(word: str, choices: Sequence[str]) -> str:
    close = difflib.get_close_matches(word.lower()[:80], choices, n=1)
    return f"did you mean {close[0]}?" if close else f"use one of {', '.join(choices[:20])}"


def _keys_at(kind: Any, location: Location) -> list[str]:
    """The keys of the table that `location` leads to from the type `kind`, if there is one."""
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if origin in (Annotated, typing.Union, UnionType):
        return next((keys for one in inner if (keys := _keys_at(one, location))), [])
    if origin is not None:
        is_mapping = isinstance(origin, type) and issubclass(origin, Mapping)
        return _keys_at(inner[is_mapping], location[1:]) if inner and location else []
    if not (isinstance(kind, type) and issubclass(kind, BaseModel)):
        return []
    if not location:
        return list(kind.model_fields)
    field = kind.model_fields.get(str(location[0]))
    return _keys_at(field.annotation, location[1:]) if field else []


def _explain(model: type[BaseModel], error: Mapping[str, Any]) -> str:
    location, cause = tuple(error["loc"]), error.get("ctx", {}).get("error")
    if error["type"] == "extra_forbidden":
        keys = _keys_at(model, location[:-1])
        message = f"unknown key; {suggestion(location[-1], keys) if keys else 'remove it'}"
    elif cause is not None:
        location, message = location + getattr(cause, "location", ()), str(cause)
    elif error["type"] in _REMEDIES:
        message = _REMEDIES[error["type"]]
    else:
        message = re.sub(r"^\w+ should", "must", error["msg"]).replace(" after validation", "")
        if not isinstance(error["input"], list | dict):
            message += f", not {error['input']!r:.40}"
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part:.80}" for part in location)
    return f"{key.lstrip('.')}: {message}"


def _nesting(text: str) -> int:
    depth = deepest = 0
    for bracket in re.findall(r"[][{}]", re.sub(r'"[^"\n]*"|#.*', "", text)):
        depth = max(0, depth + (1 if bracket in "[{" else -1))
        deepest = max(deepest, depth)
    return max([deepest, *(key.count(".") for key in re.findall(r"(?m)^[^=#\n,]*", text))])


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path, most_mb=MOST_MB)
    if _nesting(text) > MOST_NESTING:
        raise CrowdlightError(f"{path}: nested more than {MOST_NESTING} deep")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else ""
        hints = {
            r"^\s*```": "remove the lines with ```, which came from a page or a chat",
            "[“”‘’]": 'use straight "quotes"',
            "\u00a0": "replace the non-breaking space with a plain one",
            r"^[^\"'#]*(?![0-9])\d": "write numbers with the digits 0 to 9, not Arabic or others",
            r"^[^\"'#]*[\u066b\u066c\u060c\uff0c\uff0e]": "use a plain point or comma",
            r"^[^\"'#]*[\u061c\u200b-\u200f\u202a-\u202e\u2066-\u2069]": (
                "the line holds an invisible mark of writing direction; type it again"
            ),
            r"=\s*\d+,\d": "write decimals with a point",
            r'^\s*(password|username)\s*=\s*"[^"]*\\': "put it in 'single quotes'",
            r'"[^"]*\\': "write paths with / instead of \\",
        }
        hint = next((f"; {hint}" for sign, hint in hints.items() if re.search(sign, line)), "")
        raise CrowdlightError(f"{path}: not valid TOML: {error}{hint}") from None


def read_toml(path: Path, model: type[M], *, newest_format: int) -> M:
    """Validators find the file's folder, for relative paths, in their context."""
    table = _parse(path)
    written = table.get("format")
    if type(written) is int and written > newest_format:
        raise CrowdlightError(
            f"{path}: format: {written} is newer than this version reads ({newest_format}); "
            "upgrade crowdlight"
        )
    try:
        return checked(model, table, path.absolute().parent)
    except CrowdlightError as error:
        raise CrowdlightError(f"{path}: {error}") from None


def checked(model: type[M], table: Mapping[str, Any], folder: Path = Path()) -> M:
    try:
        return model.model_validate(table, context={"folder": folder})
    except ValidationError as invalid:
        # A misspelt key is also a missing one, and the misspelling is the more useful error.
        errors = sorted(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
        errors = [e for e in errors if e["type"] != "too_short" or e is errors[0]]
        more = f" (and {len(errors) - 1} more)" if len(errors) > 1 else ""
        raise CrowdlightError(f"{_explain(model, errors[0])}{more}") from None

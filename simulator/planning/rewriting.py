"""Writes a changed table as TOML in the user's own layout, with their comments."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import tomli_w
import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Table

LINE_LENGTH = 80
SECTIONS = ("zones", "cameras", "camera")
"""New tables under these keys get a heading. Others are written on one line."""


def plain(value: Any) -> Any:
    """As it would be read back."""
    if isinstance(value, Mapping):
        return {key: plain(one) for key, one in value.items()}
    return [plain(one) for one in value] if isinstance(value, list | tuple) else value


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key).as_string()} = {_inline(one)}" for key, one in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return str(tomlkit.item(value).as_string())


def _item(key: str, value: Any) -> Any:
    if key in SECTIONS and isinstance(value, dict):
        table = tomlkit.table()
        _update(table, {}, value)
        return table
    if key in SECTIONS and value:
        return AoT([_item(key, one) for one in value])
    text = _inline(value)
    if isinstance(value, list) and len(text) > LINE_LENGTH:
        lines = [""]
        for piece in map(_inline, value):
            if lines[-1] and len(lines[-1] + piece) > LINE_LENGTH:
                lines.append("")
            lines[-1] += f" {piece},"
        text = "[\n" + "".join(f"   {line}\n" for line in lines) + "]"
    return tomlkit.value(text)


def _update(table: Any, old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if key in old and old[key] == value:
            continue
        if key in old and isinstance(table[key], Table):
            _update(table[key], old[key], value)
        elif key in old and isinstance(table[key], AoT) and len(old[key]) <= len(value):
            for own, before, after in zip(table[key], old[key], value, strict=False):
                _update(own, before, after)
            table[key].extend(_item(key, one) for one in value[len(old[key]) :])
        else:
            table.pop(key, None)
            table[key] = _item(key, value)


def _spaced(text: str) -> str:
    """With an empty line before each heading that has no comment."""
    return re.sub(r"(?m)^([^#\n].*\n)(?=\[\[?\w)", r"\1\n", text)


def rewritten(text: str, table: Mapping[str, Any]) -> str:
    """A layout that cannot take the changes is given up, and the settings are kept."""
    table = plain(table)
    with suppress(TOMLKitError, ValueError, TypeError, KeyError):
        document = tomlkit.parse(text)
        _update(document, tomllib.loads(text), table)
        if tomllib.loads(result := _spaced(document.as_string())) == table:
            return result
    return tomli_w.dumps(table)

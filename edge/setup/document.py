"""Changes values in a TOML text, and leaves its comments and its layout as they are."""

import copy
import json
import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, InlineTable, Table

from edge.errors import CrowdlightError

Keys = tuple[str | int, ...]
Row = dict[str, Any]

SECTIONS = frozenset({"mqtt", "display", "camera"})
LISTED_SECTIONS = frozenset({"zones", "sectors", "cameras", "lights", "lines", "arrows"})
"""New tables under these keys get a header, and all others are written inline."""

_HEADER = r"[ \t]*\[\[?[ \t]*[A-Za-z\"'][^][\n,=#]*\]\]?"
_ABOVE_HEADER = re.compile(
    rf"(?m)^((?:[ \t]*\n)*+(?:[ \t]*#.*\n)*+)(?:({_HEADER})(?=[ \t]*(?:#.*)?$))?"
)
_IN_HEADER = re.compile(rf"(?m)^({_HEADER})#\ue000([0-9a-f]*)\ue000")


@dataclass(frozen=True)
class Edit:
    """Sets the value at `keys`, or with None removes it. An index just past a list adds to it."""

    keys: Keys
    value: Any = None
    first_from: str | None = None
    """Instead, makes a list whose only item is the table that moves here from this other key."""


def _tied(text: str) -> str:
    """tomlkit gives the lines above a header to the table before it. This hides them in the header.

    They then stay above it when that table grows, and go only when their own table does.
    """
    return _ABOVE_HEADER.sub(
        lambda found: f"{found[2]}#\ue000{found[1].encode().hex()}\ue000" if found[2] else found[0],
        text,
    )


def _untied(text: str) -> str:
    text = re.sub(rf"(?m)(?<=[^\n]\n)\n*^(?={_HEADER}$)", "\n", text)  # above each new header
    text = re.sub(rf"(?m)(?<=[^\n]\n)\n^(?={_HEADER}#\ue0000a)", "", text)
    return _IN_HEADER.sub(lambda found: bytes.fromhex(found[2]).decode() + found[1], text)


def _written(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key).as_string()} = {_written(one)}" for key, one in value.items())
        return f"{{ {', '.join(pairs)} }}" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _item(key: str | int, value: Any, parent: Any) -> Any:
    may_have_header = isinstance(parent, tomlkit.TOMLDocument | AoT) or (
        isinstance(parent, Table) and not parent.is_super_table()
    )
    if may_have_header and isinstance(value, dict) and (key in SECTIONS or isinstance(key, int)):
        table = tomlkit.table(is_super_table=False)
        for name, one in value.items():
            table[name] = _item(name, one, table)
        return table
    if may_have_header and value and key in LISTED_SECTIONS:
        tables = tomlkit.aot()
        for index, one in enumerate(value):
            tables.append(_item(index, one, tables))
        return tables
    return tomlkit.value(_written(value))


def _has(container: Any, key: str | int) -> bool:
    if isinstance(container, list) and isinstance(key, int) and 0 <= key <= len(container):
        return key < len(container)
    if isinstance(container, dict) and isinstance(key, str):
        return key in container
    raise CrowdlightError("the draft has no such place; reload the page")


def at(table: Any, keys: Keys) -> Any:
    """The value at `keys`, or None."""
    for key in keys:
        if not _has(table, key):
            return None
        table = table[key]
    return table


def _normal(table: Row, edit: Edit) -> Edit:
    """The same edit, at a place whose parent exists and is not left empty by it."""
    keys, value = edit.keys, edit.value
    while len(keys) > 1 and value is not None and at(table, keys[:-1]) is None:
        _has([] if isinstance(keys[-1], int) else {}, keys[-1])
        keys, value = keys[:-1], [value] if keys[-1] == 0 else {keys[-1]: value}
    while value is None and len(keys) > 1 and isinstance(keys[-2], str) and not edit.first_from:
        parent = at(table, keys[:-1])
        may_be_empty = keys[-2] == "camera" or (len(keys) == 2 and isinstance(parent, dict))
        if may_be_empty or at(table, keys) is None or len(parent) > 1:
            break
        keys = keys[:-1]
    return Edit(keys, value, edit.first_from)


def _put(parent: Any, key: Any, value: Any) -> None:
    if value is None:
        del parent[key]
    elif isinstance(parent, list) and key == len(parent):
        parent.append(value)
    else:
        parent[key] = value


def _move(parent: Any, key: Any, old_key: str) -> None:
    old = parent[old_key]
    del parent[old_key]
    if isinstance(old, Table) and not old.is_super_table():
        old.invalidate_display_name()
        parent[key] = AoT([old], parsed=True)
    elif isinstance(old, InlineTable):
        parent[key] = tomlkit.value(f"[{old.as_string()}]")
        parent[key].trivia.comment_ws = old.trivia.comment_ws
        parent[key].trivia.comment = old.trivia.comment
    else:
        parent[key] = _item(key, [old.unwrap()], parent)


def _change(tree: Any, edit: Edit, wanted: Row) -> None:
    parent, key = at(tree, edit.keys[:-1]), edit.keys[-1]
    old = at(parent, (key,))
    if isinstance(parent, InlineTable) and (old is None or edit.value is None):
        # tomlkit would leave its commas and spaces askew.
        _change(tree, Edit(edit.keys[:-1], at(wanted, edit.keys[:-1])), wanted)
    elif edit.first_from:
        _move(parent, key, edit.first_from)
    elif edit.value is None:
        _put(parent, key, None)
    else:
        stays_inline = isinstance(old, InlineTable | Array)
        _put(parent, key, _item(key, edit.value, None if stays_inline else parent))


def _comments(text: str) -> list[str]:
    tokens = r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|(#.*)'
    return [comment for comment in re.findall(tokens, text) if comment]


class Document:
    """A TOML text with its values. It never changes: an edit gives a new one."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._tree: Any = None

    @cached_property
    def table(self) -> Row:
        return tomllib.loads(self.text)

    def edited(self, edits: Sequence[Edit]) -> "Document":
        document = self
        for edit in edits:
            document = document._with(_normal(document.table, edit))
        return document

    def _with(self, edit: Edit) -> "Document":
        if at(self.table, edit.keys) == edit.value and not edit.first_from:
            return self
        wanted = dict(self.table)
        parent: Any = wanted
        for key in edit.keys[:-1]:
            parent[key] = parent = copy.copy(parent[key])
        _put(
            parent, edit.keys[-1], [parent.pop(edit.first_from)] if edit.first_from else edit.value
        )
        # tomlkit spoils some layouts, so each result is read back, and if it is wrong, the table
        # around the value is written anew.
        if (document := self._tried(edit, wanted)) is not None:
            return document if edit.value is None else document._with_comments_of(self)
        for depth in range(len(edit.keys) - 1, 0, -1):
            keys = edit.keys[:depth]
            if (document := self._tried(Edit(keys, at(wanted, keys)), wanted)) is not None:
                return document._with_comments_of(self)
        raise CrowdlightError("this value cannot be written into the site file")

    def _tried(self, edit: Edit, wanted: Row) -> "Document | None":
        # Parsing is slow, so the tree passes to the next document.
        tree, self._tree = self._tree or tomlkit.parse(_tied(self.text.rstrip("\n") + "\n")), None
        try:
            _change(tree, edit, wanted)
            document = Document(_untied(tree.as_string()))
            if document.table != wanted:
                return None
        except Exception:  # tomlkit has no one error for a layout that it cannot change
            return None
        if edit.first_from:
            return document._with_comments_of(self)
        document._tree = tree
        return document

    def _with_comments_of(self, old: "Document") -> "Document":
        """Comments that lost their place go to the end."""
        kept = set(_comments(self.text))
        lost = "".join(f"{one}\n" for one in _comments(old.text) if one not in kept)
        return Document(f"{self.text}\n{lost}") if lost else self

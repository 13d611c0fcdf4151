"""Lists folders in the order that people expect."""

import re
from collections.abc import Set
from pathlib import Path


def _natural(path: Path) -> list[tuple[int, str]]:
    """So that frame 2 comes before frame 10."""
    pieces = re.split(r"([0-9]+)", str(path))
    return [(int(piece), "") if index % 2 else (0, piece) for index, piece in enumerate(pieces)]


def files_in(folder: Path, suffixes: Set[str]) -> list[Path]:
    """At any depth, without hidden files and folders."""
    found = (
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in suffixes
        and not path.is_dir()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    )
    return sorted(found, key=_natural)

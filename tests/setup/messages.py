"""Finds, in the source, the messages that the set-up page can show."""

import ast
import re

from tests.needs import ROOT

SOURCES = [
    *("setup/*.py", "site_check.py", "control/unsafe_*.py", "provisioning/*.py"),
    *("site/[abcdlpvz]*.py", "site/settings.py", "site/sectors.py", "site/secrets.py"),
    *("sensing/cameras/*.py", "sensing/ground.py", "sensing/coverage.py", "sensing/model.py"),
    *("sensing/reference_check.py", "sensing/adapting.py", "sensing/plausibility.py"),
    *("files/pictures.py", "files/video.py", "files/decoding.py", "files/saving.py"),
    *("files/text.py", "lights/lamp_test.py", "lights/pins.py", "lights/signal_head.py"),
    "monitor/clicked_floor.py",
]
GAP = "{}"


def _texts(node):
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):  # a docstring
        return
    if isinstance(node, ast.JoinedStr):
        yield "".join(one.value if isinstance(one, ast.Constant) else GAP for one in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    else:
        for child in ast.iter_child_nodes(node):
            yield from _texts(child)


def clauses():
    """Each with its file. A clause has three words in a row, and `{}` where a value goes."""
    found = {}
    for path in sorted(path for pattern in SOURCES for path in (ROOT / "edge").glob(pattern)):
        for text in _texts(ast.parse(path.read_bytes())):
            for clause in text.split("; "):
                if re.search(r"[a-z']+ [a-z']+ [a-z']+", clause):
                    found.setdefault(clause, path.name)
    return found

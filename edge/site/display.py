"""What a site file says only for people to see: names, and the site's plan."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator

from edge.files.toml import Table
from edge.site.values import File

MOST_LETTERS = 80
MOST_LANGUAGES = 8


def _name(name: Any) -> Any:
    texts = name if isinstance(name, dict) else {"en": name}
    if not 1 <= len(texts) <= MOST_LANGUAGES or not all(type(t) is str for t in texts.values()):
        raise ValueError('must be "text", or one for each language: { en = "Gate", ar = "باب" }')
    for language, text in texts.items():
        if not re.fullmatch(r"[A-Za-z]{2,3}(-[A-Za-z0-9]{2,8})?", language):
            raise ValueError(f"{language[:20]!r} is no language code; use one such as en or ar")
        if not 1 <= len(text.strip()) <= MOST_LETTERS or re.search(r"[\x00-\x1f\x7f]", text):
            raise ValueError(f"must be one line of 1 to {MOST_LETTERS} letters")
    if isinstance(name, dict):
        return {language.lower(): text.strip() for language, text in name.items()}
    return name.strip()


Name = Annotated[str | dict[str, str], BeforeValidator(_name)]
"""One text, or one for each language."""


class Display(Table):
    """The `[display]` table: how the control room shows the site."""

    plan: File | None = None
    """A picture of the site, on which each zone's `on_plan` lies."""

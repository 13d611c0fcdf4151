"""What a site file says only for people to see: names, the site's plan and its time zone."""

import re
import zoneinfo
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from edge.files.toml import Table
from edge.site.values import File, Text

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


def name_in(name: Name | None, language: str, otherwise: str) -> str:
    """In that language or a variety of it, or else the first that is given."""
    if not isinstance(name, dict):
        return name or otherwise
    varieties = (text for code, text in name.items() if code.partition("-")[0] == language)
    return name.get(language) or next(varieties, next(iter(name.values())))


def _time_zone(name: str) -> str:
    """A computer with no table of time zones takes any name, so that this never stops a node."""
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        if known := zoneinfo.available_timezones():
            same = (one for one in known if one.lower() == name.strip().lower())
            if (name := next(same, "")) == "":
                raise ValueError('is no time zone; write one such as "Asia/Riyadh"') from None
    return name


class Display(Table):
    """The `[display]` table: how the control room shows the site.

    A zone's `on_plan` is its outline on the control room's map, and nothing is decided by it.

    - With `plan`, its corners are pixels of that picture at its full size, turned upright as a
      browser shows it: x to the right and y down, from the top left corner.
    - Without, they are ground metres from any one origin: x to the right and y up.

    A zone with no `on_plan` is shown beside the map. If no zone has one, the map is a diagram.
    """

    name: Name | None = None
    """The site's, for the page and the incident report."""
    plan: File | None = None
    """A picture of the site: JPEG, PNG, WebP, TIFF or BMP. Only the monitor reads it."""
    time_zone: Annotated[Text, AfterValidator(_time_zone)] | None = None
    """Such as `Asia/Riyadh`. By default, each computer's own."""

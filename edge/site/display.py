"""What a site file says only for people to see: names, the plan, the time zone and the signs."""

import re
import zoneinfo
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from edge.files.toml import KeyFault, Table
from edge.site.values import File, Text

MOST_LETTERS = 80
MOST_LANGUAGES = 8
MOST_SIGN_LANGUAGES = 6
SIGN_LANGUAGES = ("ar", "bn", "en", "fa", "fr", "hi", "id", "tr", "ur")
"""Those for which the signs have words built in."""
_NEEDED_WORDS = ("walk", "slow", "stop", "care", "stewards", "wait")


def _language(code: Any) -> str:
    if not isinstance(code, str) or not re.fullmatch(r"[A-Za-z]{2,3}(-[A-Za-z0-9]{2,8})?", code):
        raise ValueError(f"{str(code)[:20]!r} is no language code; use one such as en or ar")
    return code.lower()


def _line(text: str) -> str:
    if not 1 <= len(text.strip()) <= MOST_LETTERS or re.search(r"[\x00-\x1f\x7f]", text):
        raise ValueError(f"must be one line of 1 to {MOST_LETTERS} letters")
    return text.strip()


def _name(name: Any) -> Any:
    texts = name if isinstance(name, dict) else {"en": name}
    if not 1 <= len(texts) <= MOST_LANGUAGES or not all(type(t) is str for t in texts.values()):
        raise ValueError('must be "text", or one for each language: { en = "Gate", ar = "باب" }')
    lines = {_language(language): _line(text) for language, text in texts.items()}
    return lines if isinstance(name, dict) else lines["en"]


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


def _with_figure(text: str) -> str:
    if text.count("{}") != 1:
        raise ValueError("needs {} once, where the number of minutes goes")
    return text


LanguageCode = Annotated[str, BeforeValidator(_language)]
Line = Annotated[Text, AfterValidator(_line)]
LineWithFigure = Annotated[Line, AfterValidator(_with_figure)]


class SignWords(Table):
    """A `[[display.sign_words]]` table: the site's own words for its signs, in one language."""

    language: LanguageCode
    walk: Line | None = None
    slow: Line | None = None
    stop: Line | None = None
    closed: Line | None = None
    """At an entrance, during an evacuation."""
    care: Line | None = None
    """While the lamp is not known, with `stewards` under it."""
    stewards: Line | None = None
    wait: Line | None = None
    """Under `stop`, when there is no figure or no words for it."""
    under_a_minute: Line | None = None
    one_minute: Line | None = None
    two_minutes: Line | None = None
    minutes: LineWithFigure | None = None
    many_minutes: LineWithFigure | None = None
    """More than ten. For this and for two, `minutes` serves by default."""
    other_way: Line | None = None
    """At a fork, over the name of the branch whose arrow is lit."""


class Display(Table):
    """The `[display]` table: how the control room and the signs show the site.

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
    languages: tuple[LanguageCode, ...] = ("ar", "en")
    """Those that the signs show together, from the top."""
    sign_words: tuple[SignWords, ...] = ()

    def own_words(self, language: str) -> dict[str, str]:
        tables = (one for one in self.sign_words if one.language == language)
        given = (one.model_dump(exclude={"language"}, exclude_none=True) for one in tables)
        return {key: text for words in given for key, text in words.items()}

    @model_validator(mode="after")
    def _each_language_has_words(self) -> Self:
        if not 1 <= len(set(self.languages)) == len(self.languages) <= MOST_SIGN_LANGUAGES:
            raise KeyFault(["languages"], f"list 1 to {MOST_SIGN_LANGUAGES} languages, each once")
        for language in (one for one in self.languages if one not in SIGN_LANGUAGES):
            own = self.own_words(language)
            if missing := [word for word in _NEEDED_WORDS if word not in own]:
                message = (
                    f"the signs have no words for {language}; use {', '.join(SIGN_LANGUAGES)}, "
                    f"or add {', '.join(missing)} to its [[display.sign_words]]"
                )
                raise KeyFault(["languages"], message)
        return self

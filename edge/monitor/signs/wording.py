"""What a sign says, in each of the site's languages."""

import tomllib
from functools import cache
from typing import Literal

from edge.monitor.translation import STATIC
from edge.site.display import Display

Face = Literal["walk", "slow", "stop", "closed", "care"]
"""`care` is the neutral one, which tells nobody to go or to stop."""
MOST_FEW = 10
"""Arabic counts minutes with one word up to here, and with another beyond."""


@cache
def built_in_words() -> dict[str, dict[str, str]]:
    return tomllib.loads((STATIC / "signs.toml").read_text(encoding="utf-8"))


def _wait(words: dict[str, str], minutes: int | None) -> str:
    if minutes is None:
        return words["wait"]
    if minutes < 2:
        return words.get("one_minute" if minutes else "under_a_minute", words["wait"])
    form = "two_minutes" if minutes == 2 else "many_minutes" if minutes > MOST_FEW else "minutes"
    return words.get(form, words.get("minutes", words["wait"])).replace("{}", str(minutes))


class Wording:
    """The built-in words, under any that the site file gives."""

    def __init__(self, display: Display) -> None:
        self.languages = display.languages
        self._words = {
            language: built_in_words().get(language, {}) | display.own_words(language)
            for language in self.languages
        }

    def lines(self, face: Face, minutes: int | None = None) -> list[tuple[str, str, str]]:
        """For each language its code, the order, and what follows. 0 minutes is less than one."""
        lines = []
        for language, words in self._words.items():
            detail = words["stewards"] if face in ("care", "closed") else ""
            detail = _wait(words, minutes) if face == "stop" else detail
            lines.append((language, words.get(face, words["stop"]), detail))
        return lines

    def other_way(self, language: str) -> str:
        return self._words[language].get("other_way", "")

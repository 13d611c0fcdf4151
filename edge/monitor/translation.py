"""The page's words, and the nodes' reasons, in English and Arabic.

Nodes give their reasons in English. `static/reasons.toml` has each form that a reason takes.
"""

import json
import re
import tomllib
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Literal, get_args

from edge.site.display import name_in
from edge.site.settings import Site
from edge.site.values import ID_PATTERN

Language = Literal["en", "ar"]
LANGUAGES: tuple[Language, ...] = get_args(Language)
STATIC = Path(__file__).parent / "static"
MOST_LETTERS = 500
MOST_CLAUSES = 12
"""A longer reason is shown as it came."""
_SLOT = re.compile(r"\{([a-z]+)\d?\}")
_SLOTS = {
    "zone": ID_PATTERN,
    "zones": f"{ID_PATTERN}(?:, {ID_PATTERN})*",
    "name": ID_PATTERN,
    "n": r"-?\d[\d.e+]*",
    "word": "[a-z-]+",
    "action": "hold|slow|release|flash|evacuate",
    "reason": ".+?",
    "text": ".+?",
}
"""A `word`, an `action` and a `reason` are translated in turn. A `text` is somebody's own."""


@dataclass(frozen=True)
class _Form:
    english: str
    arabic: str
    pattern: re.Pattern[str]


@cache
def words() -> dict[str, list[str]]:
    return dict(json.loads((STATIC / "words.json").read_text(encoding="utf-8")))


@cache
def reason_forms() -> dict[str, str]:
    return tomllib.loads((STATIC / "reasons.toml").read_text(encoding="utf-8"))


@cache
def _forms() -> list[_Form]:
    """Those with the most words of their own first."""
    forms = []
    for english, arabic in reason_forms().items():
        pieces = re.split(r"(\{[a-z]+\d?\})", english)
        pattern = "".join(
            f"(?P<{piece[1:-1]}>{_SLOTS[slot[1]]})"
            if (slot := _SLOT.fullmatch(piece))
            else re.escape(piece)
            for piece in pieces
        )
        forms.append(_Form(english, arabic, re.compile(pattern, re.DOTALL)))
    return sorted(forms, key=lambda form: -len(_SLOT.sub("", form.english)))


class Translator:
    """Speaks one language about one site, and calls its zones by their names."""

    def __init__(self, site: Site, language: Language) -> None:
        self.language, self._arabic = language, language == "ar"
        self._names = {zone.id: name_in(zone.name, language, zone.id) for zone in site.zones}
        self._translated = lru_cache(20_000)(self._translate)

    def name(self, zone: str) -> str:
        return self._names.get(zone, zone)

    def isolated(self, text: object) -> str:
        """So that a number or a Latin name does not reorder the Arabic around it."""
        return f"\u2068{text}\u2069" if self._arabic or not str(text).isascii() else str(text)

    def say(self, key: str, *values: object) -> str:
        text, left = words()[key][self._arabic] if key in words() else key, list(values)
        return re.sub(r"\{\}", lambda _: self.isolated(left.pop(0)) if left else "", text)

    def reason(self, text: str | None) -> str:
        """What has no known form stays in English."""
        if not text or len(text) > MOST_LETTERS or len(re.findall("[;:]", text)) > MOST_CLAUSES:
            return self.isolated(text) if text else ""
        return self._translated(text)[0]

    def _translate(self, text: str) -> tuple[str, int]:
        """Also gives the number of letters that no form accounts for."""
        best = self.isolated(text), len(text)
        for form in _forms():
            if found := form.pattern.fullmatch(text):
                slots = {name: self._slot(name, part) for name, part in found.groupdict().items()}
                shape = form.arabic if self._arabic else form.english.replace("m2", "m²")
                said = shape.format_map({name: slot[0] for name, slot in slots.items()})
                if (unknown := sum(slot[1] for slot in slots.values())) < best[1]:
                    best = said, unknown
                if not unknown:
                    return best
        for joint in re.finditer("[;,] ", text) if text.count(", ") <= MOST_CLAUSES else ():
            one, other = map(self._translated, (text[: joint.start()], text[joint.end() :]))
            if one[1] + other[1] + len(joint[0]) < best[1] or not one[1] + other[1]:
                sign = {"; ": "؛ ", ", ": "، "}[joint[0]] if self._arabic else joint[0]
                best = f"{one[0]}{sign}{other[0]}", one[1] + other[1]
            if not best[1]:
                break
        return best

    def _slot(self, name: str, part: str) -> tuple[str, int]:
        kind = name.rstrip("0123456789")
        if kind in ("reason", "word", "action"):
            return self._translated(part)
        if kind in ("zone", "zones"):
            names = (self.isolated(self.name(zone)) for zone in part.split(", "))
            return ("، " if self._arabic else ", ").join(names), 0
        return self.isolated(part), 0

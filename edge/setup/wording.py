"""Puts the product's messages into the page's languages, for someone who edits no file."""

import re
import tomllib
from functools import cache
from pathlib import Path

CATALOGUE = Path(__file__).with_name("messages.toml")
MOST_LETTERS = 600
"""Of a clause that is looked up. Some hold users' text, and a long one is slow to match."""

Words = dict[str, str]


@cache
def _catalogue() -> list[tuple[re.Pattern[str], Words]]:
    """The longest first, since a short one with a gap may match a long one's clause too."""
    entries = tomllib.loads(CATALOGUE.read_text(encoding="utf-8"))
    found = []
    for clause in sorted(entries, key=lambda one: -len(one.replace("{}", ""))):
        words = entries[clause]
        english, arabic = (clause, words) if isinstance(words, str) else words
        pattern = "(.*?)".join(map(re.escape, clause.split("{}")))
        found.append((re.compile(pattern, re.DOTALL), {"en": english, "ar": arabic}))
    return found


def _as_it_is(text: str) -> Words:
    """Isolated, so that a Latin name or a signed number keeps its order inside Arabic."""
    has_letters = any(map(str.isalpha, text))
    return {"en": text, "ar": ("\u2068" if has_letters else "\u2066") + text + "\u2069"}


def _filled(words: Words, *values: str) -> Words:
    """A value may be a clause itself. A single word is a name, and stays."""
    inner = [(" " in value and known(value)) or _as_it_is(value) for value in values]
    return {lang: text.format(*(one[lang] for one in inner)) for lang, text in words.items()}


def _joined(first: Words, separator: Words, second: Words) -> Words:
    return {lang: first[lang] + separator[lang] + second[lang] for lang in first}


def known(clause: str) -> Words | None:
    """A clause may follow the name of a file, a key or a zone and a colon, or be a list."""
    if len(clause) > MOST_LETTERS:
        return None
    matches = [(found, words) for one, words in _catalogue() if (found := one.fullmatch(clause))]
    for found, words in matches:
        if not any(": " in value for value in found.groups()):
            return _filled(words, *found.groups())
    name, colon, rest = clause.partition(": ")
    if colon and (cause := known(rest)):
        return _joined(known(name) or _as_it_is(name), {"en": ": ", "ar": ": "}, cause)
    first, comma, rest = clause.partition(", ")
    if comma and (item := known(first)) and (others := known(rest)):
        return _joined(item, {"en": ", ", "ar": "، "}, others)
    return _filled(matches[0][1], *matches[0][0].groups()) if matches else None


def worded(message: str) -> Words:
    """Clause by clause. One that the catalogue lacks stays in English."""
    clauses = [known(one) or _as_it_is(one) for one in message.split("; ")]
    return {
        language: separator.join(filter(None, (clause[language] for clause in clauses)))
        for language, separator in (("en", "; "), ("ar", "؛ "))
    }

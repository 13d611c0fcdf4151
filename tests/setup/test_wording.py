"""All that the page can say is there in Arabic."""

import re
import tomllib

import pytest

from edge.setup.web import STATIC
from edge.setup.wording import CATALOGUE, known, worded
from tests.setup.messages import GAP, clauses

ENTRIES = tomllib.loads(CATALOGUE.read_text())
ARABIC = re.compile("[\u0621-\u064a]")
NEVER_ON_THE_PAGE = (
    *("topic ", "# A message", "Frame num gap", "crowdlight site authority"),
    # Set-up gives these functions nothing that they refuse.
    *("name the picture", "cannot be written here", "head points", "give x, y", "site {} has no"),
    # A file with these faults is refused in the terminal.
    *('must be "text"', "language code", "such as en or ar", "path of a file", "must be a point"),
    *("cannot stand beside", "write [[zones", "is one table", "is a list", "ca_file"),
    *("number of minutes", "signs have no words", "display.sign_words", "languages, each once"),
)


def test_each_message_of_the_code_that_setup_runs_is_in_the_catalogue():
    """To mend this, add the clause to edge/setup/messages.toml."""
    found = clauses()
    missing = [
        f"{file}: {clause}"
        for clause, file in found.items()
        if file != "serving.py"
        and not any(known(clause.replace(GAP, value)) for value in ("7", "ground"))
        and not any(clause.strip("{}: ") in entry for entry in ENTRIES)
        and not any(words in clause for words in NEVER_ON_THE_PAGE)
    ]
    assert len(found) > 200 and missing == []


def test_each_translation_is_arabic_and_has_its_values():
    for clause, words in ENTRIES.items():
        english, arabic = (clause, words) if isinstance(words, str) else words
        assert english.count(GAP) == arabic.count(GAP) <= clause.count(GAP), clause
        assert ARABIC.search(arabic) or not english.strip(GAP), clause
        assert worded(clause.replace(GAP, "7")) == {
            "en": english.replace(GAP, "7"),
            "ar": arabic.replace(GAP, "\u20667\u2069"),
        }


@pytest.mark.parametrize(
    ("message", "arabic"),
    [
        (
            "the camera cannot be reached: Connection refused",
            "تعذّر الوصول إلى الكاميرا: رُفض الاتصال",
        ),
        (
            "gate: camera 2: a.png is not on this computer",
            "<gate>: الكاميرا (2): الملف <a.png> ليس على هذا الحاسوب",
        ),
        (
            "signal 1: the red lamp is stuck on, the green lamp is dead",
            "الإشارة (1): المصباح الأحمر لا ينطفئ، المصباح الأخضر لا يضيء",
        ),
        (
            "the calibration puts the camera -3 m above 9 m2",
            "تضع المعايرة الكاميرا على ارتفاع (-3) م فوق (9) م²",
        ),
        ("something {new}; choose another", "<something {new}>؛ اختر غيره"),
    ],
)
def test_names_and_numbers_keep_their_own_direction(message, arabic):
    marked = re.sub(r"[>)]", "\u2069", arabic.replace("<", "\u2068").replace("(", "\u2066"))
    assert worded(message)["ar"] == marked


def test_each_word_of_the_page_is_in_both_languages():
    rows = re.findall(
        r'([\w-]+)"?: \[\s*"(.*?)",\s*"(.*?)",?\s*\]', (STATIC / "dictionary.js").read_text()
    )
    for key, english, arabic in rows[1:]:
        assert ARABIC.search(arabic) or key == "percent", key
        assert english.count(GAP) == arabic.count(GAP), key
    scripts = "".join(file.read_text() for file in STATIC.glob("*.js"))
    used = re.findall(
        r'\b(?:say|help|button|labelled|tick|\w+Field|field|around|pictureButton)\("(\w+)"', scripts
    )
    assert len(used) > 100 and set(used) <= {key for key, _, _ in rows}

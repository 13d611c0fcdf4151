"""All that the page can say has its Arabic."""

import ast
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.crowd.states import Alarm
from edge.monitor.alarm_codes import OWN_CODES
from edge.monitor.translation import STATIC, Translator, reason_forms, words
from tests import needs
from tests.sites import site, zone

SITE = site(zone("a") | {"name": {"en": "Gate", "ar": "البوابة"}}, zone("b-2") | {"name": "الجسر"})
ARABIC, ENGLISH = Translator(SITE, "ar"), Translator(SITE, "en")
SAMPLES = {"zone": "a", "zones": "a, b-2", "n": "2.5", "word": "red", "action": "hold"}
SAMPLES |= {"reason": "the view is hazy", "text": "نص", "name": "7"}
SPEAKERS = """
    control/arrows node/fork
    control/cascade control/controller control/interlock control/paper control/sequencer
    crowd/arrivals crowd/balance crowd/levels lights/faults link/command_queue link/link link/orders
    node/alarms node/commands node/flows node/node node/pictures
    sensing/freeze sensing/sensor sensing/verdict
    sensing/view_check sensing/view_watch sensing/fusion/fuser sensing/fusion/overlaps
    sensing/cameras/capture sensing/cameras/live sensing/cameras/multipart monitor/alarm_actions
"""
"""The modules whose sentences reach the page."""
NOT_SHOWN = ("no signals", "evacuation:", "arrow to")


def plain(text):
    return re.sub("[\u2068\u2069]", "", text)


def test_each_word_has_both_languages_with_the_same_gaps():
    for key, (english, arabic) in words().items():
        assert english.count("{}") == arabic.count("{}"), key
        assert key == "language" or re.search("[\u0621-\u064a]|٪", arabic), key
    codes = {*Alarm, *OWN_CODES}
    assert codes | {f"do-{code}" for code in codes} <= words().keys()
    files = [*STATIC.glob("*.js"), *STATIC.glob("*.html"), *STATIC.parent.glob("report*.py")]
    asked = r"""(?:say\(|data-say=|data-label=)["']([\w-]+)["']"""
    assert {key for file in files for key in re.findall(asked, file.read_text())} <= words().keys()


def test_each_form_of_a_reason_leaves_no_english():
    for english, arabic in reason_forms().items():
        slots = r"\{([a-z]+)(\d?)\}"
        assert sorted(re.findall(slots, english)) == sorted(re.findall(slots, arabic))
        said = plain(ARABIC.reason(re.sub(slots, lambda slot: SAMPLES[slot[1]], english)))
        names = re.findall("\u2068(.*?)\u2069", arabic)
        assert not re.search("[A-Za-z]", re.sub("|".join([*names, "$"]), "", said)), said


def sentences(tree):
    """Its pieces of prose, but for docstrings and log lines."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            if re.search(r"[a-z] [a-z]", node.value) and not isinstance(tree, ast.Expr):
                yield node.value.strip(" ,;")
        elif not (isinstance(node, ast.Call) and ast.unparse(node.func).startswith("log.")):
            yield from sentences(node)


@pytest.mark.parametrize("module", SPEAKERS.split())
def test_each_sentence_of_a_node_is_in_the_table_of_reasons(module):
    known = "\n".join([*reason_forms(), *NOT_SHOWN])
    found = sentences(ast.parse((needs.ROOT / "edge" / f"{module}.py").read_text()))
    assert [one for one in found if one not in known] == []


@pytest.mark.parametrize(
    ("reason", "arabic"),
    [
        (
            "red for 95 s: a is nearly full; wait your turn (no word from b-2, so judged by a's "
            "camera); yellow follows",
            "أحمر منذ 95 ث: البوابة شبه ممتلئة؛ انتظر دورك "
            "(لا رد من الجسر، فالحكم بكاميرا البوابة)؛ يليه الأصفر",
        ),
        (
            "at least 2.3 people/m2, with a patch of 4.1, easing; the view is hazy",
            "على الأقل 2.3 شخص/م²، مع بقعة كثافتها 4.1، في انفراج؛ الصورة ضبابية",
        ),
        ("hold by amina: a is normal; {x}", "إيقاف بأمر amina: a is normal; {x}"),
        ("the view is hazy; news of a later release", "الصورة ضبابية؛ news of a later release"),
    ],
)
def test_reasons_are_translated_whole_and_a_persons_words_are_kept(reason, arabic):
    assert plain(ARABIC.reason(reason)) == arabic


def test_a_number_stands_apart_before_its_unit_and_english_uses_the_names():
    assert ARABIC.reason("2.3 people/m2") == "\u20682.3\u2069 شخص/م²"
    assert ENGLISH.reason("a is crowded; red follows") == "Gate is crowded; red follows"


@given(st.lists(st.sampled_from([*reason_forms(), "; ", ", ", ": ", "{", "x"]), max_size=5))
def test_no_text_is_lost_in_english(pieces):
    text = "".join(pieces).replace("m2", "").replace("a ", "the ")
    assert plain(ENGLISH.reason(text)) == text

"""What a sign may say, in which words, and who is let in."""

import asyncio
import json
import re
from dataclasses import astuple

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.crowd.states import Aspect
from edge.errors import CrowdlightError
from edge.link.inbox import ReceivedState
from edge.link.messages import StateMessage
from edge.monitor.signs import streams
from edge.monitor.signs.forks import Forks
from edge.monitor.signs.keys import SignKeys
from edge.monitor.signs.page import SignPage
from edge.monitor.signs.sign import BELIEVED_S, Sign
from edge.monitor.signs.waits import AnnouncedWait, rounded_minutes
from edge.monitor.signs.wording import Wording, built_in_words
from edge.site.display import SIGN_LANGUAGES, Display, SignWords
from edge.site.settings import Timing, load_site
from tests import needs
from tests.sites import HEAD, site, zone

ARROWS = [{"pin": 23, "leads_to": ["b"]}, {"pin": 24, "leads_to": ["c"]}]
ENTRANCE = {**HEAD, "closed_in_evacuation": True}
FORK = [zone("a", lights=[ENTRANCE], arrows=ARROWS), zone("b", ["a"]), zone("c", ["a"])]
SITE = site(*FORK)


def sign(node, of=SITE):
    return Sign(of, node, 1, Forks(of))


def said(node, at_s=0.0, arrows=(), more=(), **light):
    light = {"guards": node, "stands_in": SITE.zone(node).upstream, "aspect": "green", **light}
    fields = {"site": "test", "zone": node, "boot": "x", "seq": 0, "state": "normal"}
    return {node: ReceivedState(StateMessage(**fields, lights=[light, *more], arrows=arrows), at_s)}


def lit(*which):
    return [{"leads_to": [name], "lit": name in which} for name in "bc"]


@pytest.mark.parametrize(
    ("node", "light", "shown"),
    [
        ("b", {}, ("walk", None)),
        ("b", {"aspect": "yellow", "wait_s": 70}, ("slow", None)),
        ("b", {"aspect": "red", "wait_s": 70}, ("stop", 1)),
        ("b", {"aspect": "red"}, ("stop", None)),
        ("b", {"aspect": "flashing-yellow"}, ("care", None)),
        ("b", {"aspect": "dark"}, ("care", None)),
        ("a", {"aspect": "red", "override": "evacuate", "wait_s": 70}, ("closed", None)),
        (
            "a",
            {"aspect": "red", "override": "hold", "reason": "x: evacuation: y"},
            ("closed", None),
        ),
        ("b", {"aspect": "red", "override": "evacuate"}, ("stop", None)),
        # A node with another site file
        ("b", {"guards": "c"}, ("care", None)),
        ("b", {"stands_in": ["c"]}, ("care", None)),
        ("b", {"more": [{"guards": "b", "aspect": "red"}]}, ("care", None)),
    ],
)
def test_the_sign_says_what_its_own_lamp_says(node, light, shown):
    assert astuple(sign(node).showing(said(node, **light).get, 1.0))[:2] == shown


@given(st.sampled_from(Aspect), st.floats(0, 9))
def test_walk_needs_a_green_so_recent_that_the_lamp_cannot_be_red_yet(aspect, now_s):
    shown = sign("b").showing(said("b", aspect=aspect).get, now_s)
    assert (shown.face == "walk") == (aspect is Aspect.GREEN and now_s < BELIEVED_S)
    least_yellow_s = Timing.model_json_schema()["properties"]["least_yellow_s"]["minimum"]
    assert shown.until_s < least_yellow_s and sign("b").showing({}.get, now_s).face == "care"


def test_another_way_is_shown_only_while_its_arrow_is_known_to_be_lit():
    def way(fork, own=None, now_s=1.0, of=SITE):
        shown = sign("b", of).showing(((own or said("b", now_s, aspect="red")) | fork).get, now_s)
        return shown.other_way and (*astuple(shown.other_way), shown.other_way_until_s)

    pointing = said("a", arrows=lit("c"))
    assert way(pointing) == (1, "c", BELIEVED_S)
    for arrows in (lit(), lit("b"), lit("b", "c"), lit("c")[::-1], ()):
        assert way(said("a", arrows=arrows)) is None
    assert way({}) is way(pointing, now_s=3.0) is way(pointing, said("b", aspect="dark")) is None
    side_door = site(FORK[0], zone("b", ["a", "d"]), FORK[2], zone("d"))
    assert sign("b", side_door).fork is sign("a").fork is None


@pytest.mark.parametrize(
    ("wait_s", "minutes"),
    [(None, None), (0, 0), (45, 0), (46, 1), (72, 1), (80, 2), (330, 5), (800, 15), (9e3, None)],
)
def test_waits_are_rounded_as_a_person_would_say_them(wait_s, minutes):
    assert rounded_minutes(wait_s) == minutes


def test_a_figure_neither_flickers_nor_outstays_its_promise():
    def announced(waits):
        wait = AnnouncedWait()
        return [wait.update(one, now_s) for now_s, one in enumerate(waits)]

    assert announced([70, 75] * 9) == [1] * 18
    assert announced([50, 40, 39, 38, 0, None, 100]) == [1, 1, 1, 0, 0, None, 2]
    assert announced([20] * 90) == [0] * 61 + [None] * 29


def test_every_language_has_every_word_and_arabic_counts_properly():
    assert tuple(built_in_words()) == SIGN_LANGUAGES
    for language, words in built_in_words().items():
        given = SignWords(language=language, **words).model_fields_set
        assert given | {"two_minutes", "many_minutes"} == set(SignWords.model_fields)
    assert json.dumps(SIGN_LANGUAGES) in (needs.ROOT / "edge/setup/static/site.js").read_text()
    waits = [Wording(Display()).lines("stop", n)[0][2].split()[-1] for n in (1, 2, 3, 10, 15)]
    assert waits == ["دقيقة", "دقيقتين", "دقائق", "دقائق", "دقيقة"]
    assert Wording(Display()).lines("stop")[1] == ("en", "Stop", "Please wait")


def test_a_site_gives_its_own_words_and_they_stay_text():
    own = dict.fromkeys(("walk", "slow", "stop", "care", "stewards"), "</script>$x")
    words = [{"language": "HA", **own, "wait": "Jira"}, {"language": "en", "stop": "Halt"}]
    wording = Wording(Display(languages=["ha", "EN"], sign_words=words))
    assert [one[1:] for one in wording.lines("stop", 2)] == [
        ("</script>$x", "Jira"),
        ("Halt", "Wait: about 2 minutes"),
    ]
    assert SignPage(wording).html.count("</script>") == 2


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("languages = []", "list 1 to 6 languages"),
        ('languages = ["ar", "AR"]', "each once"),
        ('languages = "ar"', "must be a list"),
        ('languages = ["Arabic"]', "no language code"),
        ('languages = ["ha"]', "add walk, slow, stop, care, stewards, wait"),
        ('sign_words = [{ language = "en", minutes = "soon" }]', "needs {} once"),
        ('sign_words = [{ language = "en", stopp = "x" }]', "did you mean stop"),
    ],
)
def test_bad_languages_are_refused_with_the_cause(tmp_path, lines, cause):
    one = '[[zones]]\nid = "a"\ncamera = { source = 0, area_m2 = 70 }'
    (file := tmp_path / "site.toml").write_text(
        f'format = 1\nsite = "s"\n[display]\n{lines}\n{one}'
    )
    with pytest.raises(CrowdlightError, match=re.escape(cause)):
        load_site(file)


def test_a_key_outlives_a_restart_and_opens_only_its_own_lamp(tmp_path):
    path = tmp_path / "signs.toml"
    assert not SignKeys("test", path).opens("", sign("b")) and not path.exists()
    key, later = SignKeys("test", path).issue(sign("b")), SignKeys("test", path)
    rewired = site(FORK[0], zone("b", ["a"], [{**HEAD, "guards": "c"}]), FORK[2])
    opened = [later.opens(key, one) for one in (sign("b"), sign("c"), sign("b", rewired))]
    assert opened == [True, False, False] and not later.opens("مفتاح", sign("b"))
    assert path.stat().st_mode & 0o777 == 0o600
    path.write_text("format = 1")
    with pytest.raises(CrowdlightError, match="secret"):
        SignKeys("test", path).issue(sign("b"))
    path.unlink()
    assert SignKeys("test", path).issue(sign("b")) != key


def test_screens_are_limited_and_one_key_cannot_take_every_place():
    served, (a, b, c) = streams.Streams({}.get, lambda *_: {}, most=5), map(sign, "abc")

    async def run():
        opened = [served.events(one, has_key=True) for one in (*[a] * 9, b, c)]
        assert ["full" in await anext(one) for one in opened] == [False] * 10 + [True]
        assert served.screens() == {a: streams.MOST_PER_SIGN, b: 1}
        assert await anext(opened[0], "ended") == "ended"
        for one in opened:
            await one.aclose()
        assert not served.screens()

    asyncio.run(run())

import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.errors import CrowdlightError
from edge.site.settings import load_site
from tests.needs import ROOT

EXAMPLE = (ROOT / "firmware_config" / "one-zone.toml").read_text()
POINTS = "image_points = [[0, 0], [99, 0], [99, 99], [0, 99]]\nground_points = "


@pytest.mark.parametrize("path", sorted(ROOT.glob("firmware_config/*.toml")), ids=lambda p: p.name)
def test_the_examples_are_valid(crowdlight, path):
    ran = crowdlight("check", path)
    assert (ran.code, "is valid" in ran.out) == (0, True)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("area_m2", "area_m", ["zones[0].camera.area_m", "did you mean area_m2"]),
        ("green = 22", "green = 17", ["lights[0].green", "pin 17", "free pin"]),
        ("green = 22", "green = 40", ["lights[0].green", "27"]),
        ("green = 22", 'green = 22\nguards = "pillar-2"', ["guards", "no zone pillar-2"]),
        ("green = 22", 'green = 22\nstands_in = "pillar-1"', ["stands_in", "not upstream"]),
        ('id = "pillar-1"', 'id = "a"\nupstream = ["b"]', ["zones[0].upstream", "no zone b"]),
        ('id = "pillar-1"', 'id = "a/#"', ["zones[0].id", "MQTT topic"]),
        ('"jamarat"', '"+"', ["site", "MQTT topic"]),
        ("[mqtt]", "[limits]\ncrowded = 1\n[mqtt]", ["limits.semi_crowded", "below crowded"]),
        ("[mqtt]", "[timing]\nleast_yellow_s = 2\n[mqtt]", ["timing.least_yellow_s", "3"]),
        ("[mqtt]", 'unknown_aspect = "green"\n[mqtt]', ["unknown_aspect", "flashing-yellow"]),
        ("format = 1", "format = 2", ["format", "upgrade"]),
        ("format = 1", "", ["format", "missing"]),
        ("= 74", "= 74,5", ["line", "decimals with a point"]),
        ("= 74", "= nan", ["area_m2", "finite"]),
        ("= 74", "= " + "[" * 50, ["nested"]),
        ("http://", "ftp://me:secret@", ["source", "no camera address"]),
        ("area_m2 = 74", POINTS + "[[0, 0], [1, 0], [2, 0], [3, 0]]", ["one line"]),
        ("area_m2 = 74", POINTS + "[[0, 0], [9, 0], [0, 9], [9, 9]]", ["same order"]),
        ("area_m2 = 74", POINTS + "[[0, 0], [9, 0], [9, 9]]", ["four or more"]),
    ],
)
def test_faults_name_the_key_and_the_remedy(crowdlight, tmp_path, old, new, words):
    (tmp_path / "site.toml").write_text(EXAMPLE.replace(old, new))
    ran = crowdlight("check", tmp_path / "site.toml")
    assert ran.refused(*words), ran.err
    assert "secret" not in ran.err


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + EXAMPLE.encode(),
        EXAMPLE.replace("\n", "\r\n").encode("utf-16"),
        EXAMPLE.replace("http:", "HTTP:").encode(),
    ],
    ids=["BOM", "UTF-16 and CRLF", "capitals"],
)
def test_files_as_people_save_them(tmp_path, saved):
    (tmp_path / "site.toml").write_bytes(saved)
    assert load_site(tmp_path / "site.toml") == load_site(ROOT / "firmware_config/one-zone.toml")


VALUES = ["-1", "1e400", '""', "[]", "[[]]", "{}", "true", "1979-05-27", '"\\u0000"', "[{ a = 1 }]"]


@given(st.integers(0, 500), st.sampled_from(VALUES) | st.text(max_size=8))
def test_any_value_gives_a_site_or_a_clear_error(tmp_path_factory, number, value):
    lines = (ROOT / "firmware_config/merge.toml").read_text().splitlines()
    keyed = [index for index, line in enumerate(lines) if " = " in line]
    index = keyed[number % len(keyed)]
    lines[index] = f"{lines[index].split(' = ')[0]} = {value}"
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_text("\n".join(lines), encoding="utf-8")
    try:
        outcome = str(len(load_site(path).zones))
    except CrowdlightError as error:
        outcome = str(error)
    assert outcome == "3" or outcome.startswith(f"{path}: ")


def test_check_notes_a_video_that_is_not_there(crowdlight, tmp_path):
    text = 'format = 1\nsite = "s"\n[[zones]]\nid = "a"\ncamera = { source = "a.avi", area_m2 = 9 }'
    (tmp_path / "site.toml").write_text(text)
    ran = crowdlight("check", tmp_path / "site.toml")
    assert ran.code == 0 and "a.avi is not on this computer" in ran.out

"""A zone's cameras in the site file, and site files as people type them."""

import pytest

from edge.errors import CrowdlightError
from edge.site.secrets import load_camera_logins, login_for, logins_of_node, save_camera_login
from edge.site.settings import Site, load_site

ZONE = 'format = 1\nsite = "s"\n[[zones]]\nid = "z"\n'
OTHER = '[[zones]]\nid = "y"\n[zones.camera]\nsource = 0\narea_m2 = 74\n'
BY_AREA = "[[zones.cameras]]\nsource = 0\narea_m2 = 74\n"


def calibrated(x, keys=""):
    return (
        f'[[zones.cameras]]\nsource = "rtsp://me:secret@127.0.0.1/{x}"\n{keys}\n'
        "image_points = [[100, 100], [540, 100], [600, 400], [40, 400]]\n"
        f"ground_points = [[{x}, 7], [{x + 10}, 7], [{x + 10}, 0], [{x}, 0]]\n"
    )


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "site.toml").write_text(text)
        return load_site(tmp_path / "site.toml")

    return load


def test_both_keys_can_be_read_whichever_is_written(load):
    one = load(ZONE + "[zones.camera]\nsource = 0\narea_m2 = 74").zones[0]
    assert one.cameras == (one.camera,) and not one.is_fused
    moved = one.camera.model_copy(update={"source": 3})
    assert one.model_copy(update={"camera": moved}).cameras == (moved,)
    site = load(ZONE + calibrated(0, 'id = "west"') + calibrated(8))
    zone = site.zones[0]
    assert [camera.id for camera in zone.cameras] == ["west", "2"]
    assert zone.camera is zone.cameras[0] and len(zone.outlines) == 2 and zone.is_fused
    assert Site.model_validate(site.model_dump(exclude_defaults=True)) == site


def test_no_cameras_password_goes_into_the_hash(load):
    text = ZONE + calibrated(0) + calibrated(8)
    assert load(text).fingerprint() == load(text.replace("secret", "other")).fingerprint()
    assert load(text).fingerprint() != load(text.replace("[18, 7]", "[18.1, 7]")).fingerprint()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "camera: is missing"),
        (BY_AREA + calibrated(0), r"cameras\[1\]: a camera with area_m2 has no place"),
        (calibrated(0, 'id = "2"') + calibrated(8), r"cameras\[1\].id: .* also named 2"),
        (calibrated(0) + calibrated(40_000), "from one origin"),
        (calibrated(0, 'node = "yy"') + OTHER, r"cameras\[0\].node: .* did you mean y"),
        (calibrated(0, "outlin = 1"), "did you mean outline"),
        ("outline = [[0, 0], [5, 0], [5, 5]]\n" + BY_AREA, "outline: needs cameras with"),
        (BY_AREA + "[zones.camera]\nsource = 1\narea_m2 = 5", "cannot stand beside"),
        (BY_AREA.replace("cameras", "camera"), r"write \[\[zones.cameras\]\]"),
        (BY_AREA * 65, "at most 64"),
        (BY_AREA.replace("74", "٧٤"), "digits 0 to 9"),
        (BY_AREA + "```", "remove the lines with ```"),
        (BY_AREA.replace("74", "7۴"), "digits 0 to 9"),
        (BY_AREA.replace("74", "7٫4"), "plain point"),
        (BY_AREA.replace("74", "\u200f74"), "invisible mark"),
        (BY_AREA + r'reference = "frames\new.jpg"', "write / instead"),
    ],
)
def test_a_faulty_zone_is_refused_with_the_cause(load, text, cause):
    with pytest.raises(CrowdlightError, match=cause):
        load(ZONE + text)


def test_a_zone_may_have_an_arabic_name(load):
    assert load(ZONE + 'name = "بوابة الحديقة"\n' + BY_AREA).zones[0].name == "بوابة الحديقة"


def test_paths_typed_on_windows_are_found(load, tmp_path):
    keys = r"""source = 'films\a.mp4'
        reference = '.\frames\a.jpg'
        more_references = ["frames\\b.jpg"]"""
    camera = load(f"{ZONE}[zones.camera]\narea_m2 = 74\n{keys}").zones[0].camera
    assert camera.source == str(tmp_path / "films/a.mp4")
    assert camera.references == (tmp_path / "frames/a.jpg", tmp_path / "frames/b.jpg")


def test_each_camera_has_its_login_on_the_node_that_reads_it(load, tmp_path):
    site = load(ZONE + calibrated(0) + calibrated(8) + calibrated(16, 'node = "y"') + OTHER)
    secrets = tmp_path / "secrets.toml"
    login = '[[cameras]]\nzone = "z"\n{}\nusername = "{}"\npassword = "p"\n'.format
    secrets.write_text("format = 1\n" + login("", "all") + login('camera = "3"', "third"))
    logins = load_camera_logins(secrets, secrets, site)
    assert [login_for(logins, "z", camera).username for camera in "123"] == ["all", "all", "third"]
    assert [one.username for one in logins_of_node(logins, site, "y")] == ["third"]
    save_camera_login(secrets, *logins.values())
    assert load_camera_logins(secrets, secrets, site) == logins
    secrets.write_text("format = 1\n" + login('camera = "4"', "fourth"))
    with pytest.raises(CrowdlightError, match=r"cameras\[0\].camera: zone z has no camera '4'"):
        load_camera_logins(secrets, secrets, site)

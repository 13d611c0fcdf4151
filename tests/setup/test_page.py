"""What an installer does besides going straight through, on a tablet."""

import re
import subprocess
import sys
from contextlib import closing
from urllib.parse import urlsplit

import numpy as np
import pytest
import tomli_w

from edge.files.pictures import save_picture
from edge.setup.serving import Options, serving
from edge.site.settings import load_site
from tests import needs
from tests.browser import browser_page
from tests.needs import ROOT
from tests.scenes import Scene
from tests.setup.installer import Hands, pixels
from tests.sites import zone
from tests.streams import Stream

TABLET = {"viewport": {"width": 768, "height": 1024}, "has_touch": True}
PLACES = [(0, 0), (10, 0), (10, 7.4), (0, 7.4)]
STEPS = ("site", "camera", "floor", "reference", "signals", "map", "adapt", "finish")


@pytest.fixture(scope="module")
def browser():
    with browser_page(**TABLET) as opened:
        yield opened


@pytest.fixture
def hands(browser):
    page, trouble = browser
    yield Hands(page)
    page.goto("data:,")
    assert not trouble


def camera_of(running):
    return running.draft.now.site.table["zones"][0]["camera"]


def test_half_done_work_outlives_esc_a_reload_and_a_restart(hands, tmp_path):
    page, scene, file = hands.page, Scene(), tmp_path / "site.toml"
    marks = pixels(scene, PLACES)
    with closing(Stream(scene.at(0))) as stream, serving(file, Options(port=0)) as running:
        page.goto(running.link)
        hands.add_zone("a", stream.address)
        page.fill("[key=new-zone] input", "half-typ")
        hands.step("floor")
        page.wait_for_selector(".sheet img")
        for x, y in hands.on_screen([*marks[:3], marks[3] + 30]):
            page.touchscreen.tap(x, y)
        hands.settle()
        hands.drag(marks[3] + 30, marks[3])
        page.locator("[name$='ground_points.2.1']").press_sequentially("٧,٤")
        hands.settle()
        page.keyboard.press("Escape")
        page.reload()
        assert page.input_value("[name$='ground_points.2.1']") == "7.4"
        assert np.allclose(camera_of(running)["image_points"], marks, atol=1.5)
        hands.press("save")
        hands.sees("#findings", "needs its place in metres")
        assert "zones" not in file.read_text()
    hands.sees(".banners", "No connection")

    # The camera is away now, so the work goes on with its last picture.
    with serving(file, Options(port=urlsplit(running.address).port)) as running:
        page.fill("[name=password]", running.password)
        hands.press("logIn")
        hands.press("mend")
        hands.sees("#why", "not live")
        hands.mark_floor([], PLACES)
        hands.press("tool_obstacle")
        hands.click(pixels(scene, [(1, 1), (3, 1)]))
        page.keyboard.press("Escape")
        page.reload()
        page.wait_for_selector(".obstacle .handle")
        hands.click(pixels(scene, [(3, 3), (1, 3)]))
        hands.press("undo")
        hands.step("signals")
        page.check("[name$=key_switch]")  # fails if the tick flickers off while it is being sent
        hands.settle()
        file.write_text(file.read_text() + "# by hand\n")
        hands.press("keepMine")
        hands.sees("#message", "The file as it was is kept")
        hands.step("camera")
        assert page.input_value("[key=new-zone] input") == "half-typ"
    assert np.allclose(
        load_site(file).zones[0].camera.obstacles, [[(1, 1), (3, 1), (3, 3)]], atol=0.1
    )


def test_an_old_site_is_all_arabic_fits_a_tablet_and_names_stay_text(hands, tmp_path):
    page, file = hands.page, tmp_path / "site.toml"
    text = (ROOT / "tests/first_release/merge.toml").read_text()
    text = re.sub(r'source = ("[^"]*"|0)', 'source = "none.mp4"', text)
    file.write_text(text.replace('id = "gate"', 'id = "gate"\nname = "<img src=x>"'))
    save_picture(tmp_path / "photo.jpg", np.full((480, 640, 3), 120, np.uint8))
    with serving(file, Options(port=0)) as running:
        page.goto(running.link.replace("#", "?lang=ar#"))
        hands.step("camera")
        hands.choose("zone", "gate")
        hands.give("usePhoto", tmp_path / "photo.jpg")
        shown = {"floor": "#area", "adapt": ".blank", "finish": "#findings .box"}
        for step in STEPS:
            hands.step(step)
            page.wait_for_selector(shown.get(step, ".card"))
            words = re.sub("[\u2066\u2068][^\u2069]*\u2069", "", page.inner_text("main"))
            latin = set(re.findall(r"[A-Za-z][\w-]+", words))
            assert latin <= {"east-street", "west-street", "img", "src", "USB", "picamera"}
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), step
            assert not page.locator("img[src=x]").count()
        hands.step("floor")
        page.wait_for_selector("#area")
        lefts = page.evaluate("""() => {
            const text = document.getElementById("area").firstChild, range = new Range();
            return [/\\d/, /م/, /²/].map((sign) => {
                range.setStart(text, text.data.search(sign));
                range.setEnd(text, text.data.search(sign) + 1);
                return range.getBoundingClientRect().left;
            });
        }""")
        assert lefts == sorted(
            lefts, reverse=True
        )  # read from the right: the figure, then m, then ²
        assert not running.draft.is_unsaved


def test_without_its_libraries_setup_says_what_to_install_and_the_rest_runs(tmp_path):
    def command(*arguments):
        without = "import sys; sys.modules['tomlkit'] = None; import edge.cli.main as m; m.main()"
        return subprocess.run(
            [sys.executable, "-c", without, *arguments], cwd=ROOT, capture_output=True, text=True
        )

    refused = command("setup", tmp_path / "site.toml")
    assert refused.stderr == "error: tomlkit is missing; install crowdlight[monitor]\n"
    assert command("check", "firmware_config/one-zone.toml").returncode == 0


@pytest.mark.parametrize("folder", [[], ["--broker-dir", "/etc/mosquitto/crowdlight"]])
def test_provisioning_again_keeps_the_operators_and_the_brokers_folder(
    hands, tmp_path, crowdlight, folder
):
    needs.program("openssl")
    file, broker = tmp_path / "site.toml", tmp_path / "site-provisioned/broker"
    file.write_text(tomli_w.dumps({"format": 1, "site": "test", "zones": [zone("a")]}))
    for other in ("dismissed", "عمر"):
        operators = ("--operator", "amina", "--operator", other)
        assert crowdlight("provision", file, *operators, *folder).code == 0
    before = {one.name: one.read_bytes() for one in broker.iterdir()}
    with serving(file, Options(port=0)) as running:
        hands.page.goto(running.link)
        hands.step("finish")
        hands.press("provision")
        hands.sees("#provisioned", "operators/amina/site.toml")
    assert {one.name: one.read_bytes() for one in broker.iterdir()} == before


def test_a_fork_gets_its_arrows_on_the_page(hands, tmp_path):
    file = tmp_path / "site.toml"
    zones = [zone("a"), zone("b", ["a"]), zone("c", ["b"]), zone("d", ["a"])]
    file.write_text(tomli_w.dumps({"format": 1, "site": "test", "zones": zones}))
    with serving(file, Options(port=0, mock_pins=True, lamp_step_s=0.02)) as running:
        hands.page.goto(running.link)
        hands.step("signals")
        hands.press("testLamps")
        hands.page.wait_for_selector("#lamps[data-state=done]")
        hands.press("addArrows")
        assert hands.page.get_attribute("#lamps", "data-state") == "none"
        hands.choose("arrows.0.leads_to.1", "c")
        hands.press("save")
        arrows = load_site(file).zones[0].arrows
        assert [one.leads_to for one in arrows] == [("b", "c"), ("d",)]
        for _ in arrows:
            hands.press("removeArrow")
        hands.press("save")
        assert not load_site(file).zones[0].arrows


@pytest.mark.parametrize("address", ["127.0.0.1/stream", "localhost:554/stream"])
def test_an_address_without_its_scheme_is_not_taken_for_a_file(hands, tmp_path, address):
    with serving(tmp_path / "site.toml", Options(port=0)) as running:
        hands.page.goto(running.link)
        hands.add_zone("a", address)
        hands.sees("#why", "must begin with")

"""An installer's whole day, in a real browser, and then a real node on what it made."""

import base64
import json
import re
import socket
import subprocess
import sys
from contextlib import ExitStack, closing

import cv2
import numpy as np
import pytest

from edge.files.pictures import save_picture
from edge.link.connection import Connection
from edge.sensing.model import Model
from edge.site.secrets import load_secrets
from edge.site.settings import load_site
from simulator.loop.broker import free_port
from tests import needs
from tests.browser import browser_page
from tests.commands import eventually
from tests.scenes import Scene
from tests.setup.installer import Hands, pixels
from tests.streams import Stream

PASSWORD = "Ab#1/2@ك"
PLACES = [(0, 0), (10, 0), (10, 7.4), (0, 7.4), (4, 3)]
PILLAR = [(7, 5), (8, 5), (8, 6), (7, 6)]
STATUES = np.array([(x, y) for x in (0.6, 1.3, 2.0) for y in (5.6, 6.3, 7.0)])
"""The model counts them, and the installer knows better."""
FRAMES = 6


class Gate:
    """A camera with statues in its view, which knows where the heads were in each picture."""

    def __init__(self, scene):
        self.scene, self.empty = scene, scene.picture(STATUES)
        self.pictures, self.heads = [], []
        for people in range(12, 29):
            crowd = scene.crowd(people / 74)
            crowd = crowd[(crowd[:, 0] > 3.2) | (crowd[:, 1] < 4.2)]
            figures = scene.figures(np.vstack([STATUES, crowd]))
            self.pictures.append(scene.view.render(figures))
            self.heads.append(scene.camera.project(figures.heads())[0][len(STATUES) :])

    def heads_in(self, jpeg):
        picture = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)
        return self.heads[np.argmin([cv2.norm(picture, one) for one in self.pictures])]


def rings(hands):
    places = hands.page.eval_on_selector_all(
        ".head", "all => all.map(one => one.getAttribute('transform'))"
    )
    return np.array([re.findall(r"[\d.]+", one) for one in places], float).reshape(-1, 2)


def apart(some, others):
    return some[np.linalg.norm(some[:, None] - others, axis=2).min(axis=1, initial=99) > 10]


def correct_heads(hands, gate):
    """Gives the share of true heads that the model had proposed."""
    jpeg = base64.b64decode(hands.page.get_attribute(".sheet img", "src").partition(",")[2])
    heads, proposed = gate.heads_in(jpeg), rings(hands)
    hands.click(apart(proposed, heads))
    hands.click(apart(heads, rings(hands)))
    hands.press("allMarked")
    return 1 - len(apart(heads, proposed)) / len(heads)


def calibrate(hands, scene):
    hands.mark_floor(pixels(scene, PLACES), PLACES)
    assert hands.number("#area") == pytest.approx(74, abs=2)
    assert hands.number("#height") == pytest.approx(11, abs=0.7)
    assert hands.page.locator(".grid polyline").count() >= 19


def draw_shapes(hands, scene):
    hands.press("tool_outline")
    hands.click(pixels(scene, [(0.5, 0.2), (9.5, 0.2), (9.5, 7.2), (0.5, 7.2)]))
    hands.press("tool_obstacle")
    hands.click(pixels(scene, PILLAR))
    hands.press("tool_line")
    hands.click(pixels(scene, [(0.5, 0.2), (0.5, 7.2), (9.5, 0.2), (9.5, 7.2)]))
    hands.choose("lines.0.neighbour", "street")
    eventually(lambda: abs(hands.number("#area") - 62) < 0.8)


def set_up(hands, scene, gate, streams, folder, broker_port, look=lambda name: None):
    """`look` is called at each step that is worth a screenshot."""
    hands.fill("display.name.ar", "الجسر")
    hands.choose("display.languages.2", "ur")
    hands.fill("mqtt.port", broker_port)
    hands.page.fill("[key=new-sector] input", "east")
    hands.press("addSector")
    for zone, arabic in (("street", "الشارع"), ("gate", "البوابة"), ("court", "الساحة")):
        hands.add_zone(zone, streams[zone].address)
        if zone == "gate":
            hands.sees("#why", "needs a login")
            look("no-picture")
            hands.fill("username", "admin")
            hands.fill("password", PASSWORD)
            hands.press("connect")
            hands.fill("holds", "١٢٠")
            hands.choose("sector", "east")
        hands.page.wait_for_selector("#live")
        hands.fill("name.en", zone.title())
        hands.fill("name.ar", arabic)
        look("camera")
        calibrate(hands, scene)
        look("points")
        if zone == "gate":
            draw_shapes(hands, scene)
            look("shapes")
        hands.step("reference")
        hands.press("takeReference")
        hands.sees(".reference", "It will do")
        look("reference")
        hands.step("signals")
        hands.press("add_relay_board" if zone == "court" else "add_led_module")

    hands.choose("zone", "gate")
    hands.press("testLamps")
    hands.page.wait_for_selector(".signal.red")
    look("signals")
    hands.page.keyboard.press("Escape")
    hands.page.wait_for_selector("#lamps[data-state=stopped]")

    hands.step("map")
    for zone in ("street", "gate", "gate", "court"):
        hands.page.click(f"[data-zone={zone}]")
    hands.settle()
    look("diagram")
    save_picture(folder / "plan.png", np.full((400, 900, 3), 235, np.uint8))
    hands.give("addPlan", folder / "plan.png")
    hands.page.wait_for_selector(".sheet img")
    for left, zone in ((50, "street"), (330, "gate"), (610, "court")):
        hands.choose("zone", zone)
        hands.click([(left, 100), (left + 240, 100), (left + 240, 300), (left, 300)])
    look("plan")

    streams["gate"].jpegs = [cv2.imencode(".jpg", one)[1].tobytes() for one in gate.pictures]
    hands.choose("zone", "gate")
    hands.step("adapt")
    hands.fill("frames", FRAMES)
    hands.fill("minutes", "0,003")
    hands.press("collect")
    hands.page.wait_for_selector(f".strip button:nth-child({FRAMES})")
    found = []
    for number in range(1, FRAMES + 1):
        hands.page.wait_for_selector(f"#marking[data-frame='{number}']")
        found.append(correct_heads(hands, gate))
    assert np.mean(found) > 0.5
    hands.press("adapt")
    hands.sees("#adapted", "Adapted")
    look("adapt")

    hands.step("finish")
    hands.press("provision")
    hands.page.wait_for_selector("#provisioned")
    look("finish")
    hands.step("site")
    look("site")


def start(stack, *command, **keys):
    process = stack.enter_context(subprocess.Popen(command, cwd=needs.ROOT, text=True, **keys))
    stack.callback(process.terminate)
    return process


def cameras(stack, scene, gate):
    empty = scene.at(0)
    streams = {zone: Stream(empty) for zone in ("street", "court")}
    streams["gate"] = Stream(gate.empty, login=f"admin:{PASSWORD}")
    return {zone: stack.enter_context(closing(one)) for zone, one in streams.items()}


def test_three_zones_are_set_up_in_the_browser_and_a_node_runs_on_its_bundle(tmp_path):
    mosquitto, _ = needs.program("mosquitto"), needs.program("openssl")
    scene, port, folder = Scene(), free_port(), tmp_path / "empty"
    gate, edge = Gate(scene), (sys.executable, "-m", "edge")
    folder.mkdir()
    with ExitStack() as stack:
        streams = cameras(stack, scene, gate)
        command = ("setup", folder / "bridge.toml", "--port", "0", "--gpio", "mock")
        setup = start(stack, *edge, *command, stdout=subprocess.PIPE)
        link = setup.stdout.readline().split()[-1]
        with browser_page(viewport={"width": 1366, "height": 768}) as (page, trouble):
            page.goto(link)
            set_up(Hands(page), scene, gate, streams, tmp_path, port)
            assert "password" not in page.url and not trouble
        setup.terminate()
        assert setup.wait(30) == 0

        site = load_site(folder / "bridge.toml")
        own = site.zone("gate")
        assert [zone.upstream for zone in site.zones] == [(), ("street",), ("gate",)]
        assert all(zone.camera.calibrated and zone.camera.reference for zone in site.zones)
        assert (own.name, own.holds, own.sector) == ({"en": "Gate", "ar": "البوابة"}, 120, "east")
        assert np.allclose(own.camera.obstacles, [PILLAR], atol=0.1)
        assert [line.neighbour for line in own.lines] == ["street", None]
        assert np.allclose(own.on_plan[0], (330, 100), atol=2) and site.display.plan.is_file()
        assert site.display.languages == ("ar", "en", "ur")
        holders = [
            f for f in folder.rglob("*") if f.is_file() and PASSWORD.encode() in f.read_bytes()
        ]
        out = folder / "bridge-provisioned"
        assert sorted(holders) == [out / "nodes/gate/secrets.toml", folder / "secrets.toml"]

        # The bundle alone, away from the installer's folder.
        bundle = (out / "nodes/gate").rename(tmp_path / "on-the-node") / "site.toml"
        adapted = load_site(bundle).zone("gate").model
        assert adapted.is_relative_to(bundle.parent) and Model(adapted).metadata.adaptation
        streams["gate"].show(gate.empty)
        start(stack, mosquitto, "-c", out / "broker/mosquitto.conf", stderr=subprocess.DEVNULL)
        with socket.socket() as probe:
            eventually(lambda: probe.connect_ex(("127.0.0.1", port)) == 0)
        states, login = [], load_secrets(None, out / "operators/control-room/site.toml")
        room = Connection(
            site.mqtt,
            login,
            topics=["crowdlight/bridge/gate/state"],
            receive=lambda packet: states.append(json.loads(packet.payload)),
        )
        stack.enter_context(closing(room)).start()
        start(stack, *edge, "node", bundle, "--zone", "gate", "--gpio", "mock")

        def shows(aspect):
            return states and states[-1]["lights"][0]["aspect"] == aspect and states[-1]

        quiet = eventually(lambda: shows("green"), 90)
        assert quiet["state"] == "normal" and quiet["floor_seen"] > 0.8
        streams["gate"].show(scene.at(3.5))
        assert eventually(lambda: shows("red"), 90)["state"] == "crowded"

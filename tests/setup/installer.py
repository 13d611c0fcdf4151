"""A set-up page on loopback, with a client for its routes and hands for its browser."""

import base64
from contextlib import contextmanager

import cv2
import numpy as np
from playwright.sync_api import expect

from edge.setup.serving import Options, serving
from tests.commands import eventually
from tests.monitor.room import Client

PATIENCE_MS = 40_000


class Routes:
    """`routes.add_zone(id="a")` gives the answer, and `routes.refused(...)` the error."""

    def __init__(self, running):
        self.running, self.client, self.heard = running, Client(running.address), []
        assert self.client.ask("/api/login", {"password": running.password})[0] == 200

    def __getattr__(self, route):
        def ask(**body):
            status, answer = self._ask(route, body)
            assert status == 200, answer
            return answer

        return ask

    def refused(self, route, **body):
        status, answer = self._ask(route, body)
        assert status in (400, 409), answer
        return answer["error"]

    def set(self, *keys, to, **more):
        return self.edit(edits=[[keys, to]], **more)

    def send(self, content):
        content = (
            cv2.imencode(".png", content)[1].tobytes() if hasattr(content, "ndim") else content
        )
        for offset in range(0, len(content), 21_000):
            part = base64.b64encode(content[offset : offset + 21_000]).decode()
            self.upload(upload="u", offset=offset, size=len(content), part=part)
        return "u"

    def seen(self, zone, camera="1"):
        """The picture, or why there is none, once the camera has answered."""

        def answered():
            answer = self.picture(zone=zone, camera=camera)
            return not answer.get("waiting") and answer

        return eventually(answered)

    def _ask(self, route, body):
        status, answer = self.client.ask(f"/api/{route}", body)
        self.heard.append(str(answer))
        return status, answer


@contextmanager
def setting_up(file, **options):
    with serving(
        file, Options(port=0, **{"lamp_step_s": 0.1, "mock_pins": True, **options})
    ) as one:
        yield Routes(one)


def pixels(scene, places):
    return scene.camera.project(np.column_stack([places, np.zeros(len(places))]))[0]


class Hands:
    """Does on the page only what an installer can: clicks, drags and typing."""

    def __init__(self, page):
        self.page = page
        page.set_default_timeout(PATIENCE_MS)

    def settle(self):
        self.page.wait_for_selector("body[aria-busy=false]")

    def sees(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text, timeout=PATIENCE_MS)

    def press(self, word):
        self.page.click(f"[data-do={word}]")
        self.settle()

    def step(self, name):
        self.page.click(f"[data-step={name}]")

    def fill(self, name, text):
        self.page.fill(f'input[name$="{name}"]', str(text))
        self.settle()

    def choose(self, name, value):
        self.page.select_option(f'select[name$="{name}"]', value)
        self.settle()

    def give(self, name, path):
        self.page.set_input_files(f"input[name={name}]", path)
        self.settle()

    def on_screen(self, pixels):
        sheet = self.page.locator(".sheet svg")
        sheet.scroll_into_view_if_needed()
        box, size = sheet.bounding_box(), sheet.get_attribute("viewBox").split()[2:]
        scale = np.array([box["width"], box["height"]]) / np.array(size, float)
        return (np.reshape(pixels, (-1, 2)) * scale + (box["x"], box["y"])).tolist()

    def click(self, pixels):
        for x, y in self.on_screen(pixels):
            self.page.mouse.click(x, y)
        self.settle()

    def drag(self, start, end):
        start, end = self.on_screen([start, end])
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=2)
        self.page.mouse.up()
        self.settle()

    def add_zone(self, zone, source):
        self.step("site")
        self.page.fill("[key=new-zone] input", zone)
        self.press("addZone")
        self.fill("source", source)
        self.press("connect")

    def mark_floor(self, pixels, places):
        self.step("floor")
        self.page.wait_for_selector(".sheet img")
        self.press("tool_points")
        self.click(pixels)
        for number, place in enumerate(places):
            for axis, metres in enumerate(place):
                self.fill(f"ground_points.{number}.{axis}", metres)
        self.page.wait_for_selector("#area")

    def number(self, selector):
        return float(self.page.inner_text(selector).split("\u2066")[1].split("\u2069")[0])

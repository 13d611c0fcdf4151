"""A sign in Chromium, against a real Mosquitto. The screen is another host, with no login."""

import re
import socket
import threading
from contextlib import ExitStack, closing, suppress
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from edge.monitor.serving import Options, serving
from edge.monitor.signs import streams
from tests.browser import WALL, browser_page, on_first_screen
from tests.commands import eventually
from tests.monitor.room import Client, Place
from tests.monitor.scripted_node import ScriptedNode
from tests.monitor.test_signs import FORK, lit

expect.set_options(timeout=30_000)
PORTRAIT = {"width": 720, "height": 1280}
RED = {"aspect": "red", "stands_in": ["a"]}


class Cable:
    """Carries connections to a port. It can hold back the answers without closing anything."""

    def __init__(self, port):
        self._far, self._listener = port, socket.create_server(("127.0.0.1", 0))
        self.port, self.flowing = self._listener.getsockname()[1], threading.Event()
        self.flowing.set()
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self.flowing.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while near := self._listener.accept()[0]:
                threading.Thread(target=self._join, args=(near,), daemon=True).start()

    def _join(self, near):
        with suppress(OSError), near, socket.create_connection(("127.0.0.1", self._far)) as far:
            threading.Thread(target=self._ask, args=(near, far), daemon=True).start()
            while (data := far.recv(65536)) and self.flowing.wait():
                near.sendall(data)
            near.shutdown(socket.SHUT_RDWR)

    def _ask(self, near, far):
        with suppress(OSError):
            while data := near.recv(65536):
                far.sendall(data)
            far.shutdown(socket.SHUT_RDWR)


@pytest.fixture(scope="module")
def browser():
    with browser_page() as (page, _):
        yield page.context.browser


@pytest.fixture
def screen(browser):
    trouble, far = [], {"X-Forwarded-For": "192.0.2.1"}
    with closing(browser.new_page(viewport=PORTRAIT, extra_http_headers=far)) as page:
        page.on("pageerror", trouble.append)
        yield page
    assert not trouble


def shows(screen, face):
    seen = "document.elementFromPoint(9, 9).closest('main').dataset.face"
    eventually(lambda: screen.evaluate(seen) == face)


def test_a_screen_follows_a_real_lamp_outlives_a_restart_and_never_keeps_an_old_walk(
    place, screen, monkeypatch
):
    monkeypatch.setattr(streams, "LASTS_S", (3, 3))
    place.start_node("b")
    first = place.enter_context(ExitStack())
    running = first.enter_context(place.monitor())
    key = Client(running.address).log_in(running.password).ask("/api/sign-key", {"node": "b"})
    cable = place.enter_context(closing(Cable(port := urlsplit(running.address).port)))
    screen.goto(f"http://127.0.0.1:{cable.port}/sign?node=b#key={key[1]['key']}")
    shows(screen, "walk")

    cable.flowing.clear()
    place.dials["b"].density = 3.0
    eventually(lambda: place.lit("b") == ["red"])
    shows(screen, "care")
    watch = """() => { window.faces = new Set(); const live = document.querySelector("#live");
        new MutationObserver(() => live.hidden || faces.add(live.dataset.face))
            .observe(live, { attributes: true }); }"""
    screen.evaluate(watch)
    cable.flowing.set()  # the events of the green and the yellow arrive now
    shows(screen, "stop")
    assert "walk" not in screen.evaluate("[...faces]")
    expect(screen.locator("#live :lang(en) span")).to_have_text("Please wait")

    first.close()
    shows(screen, "care")
    expect(screen.locator("#trouble")).to_contain_text("No connection")
    display = place.site.display.model_copy(update={"languages": ("ur", "en")})
    changed = place.site.model_copy(update={"display": display})
    place.enter_context(serving(changed, None, Options(place.folder / "history.sqlite", port=port)))
    expect(screen.locator("#neutral p").first).to_have_attribute("lang", "ur")
    shows(screen, "stop")
    place.broker.close()
    shows(screen, "care")


def test_from_the_index_to_a_sign_at_a_fork_in_six_languages(tmp_path, browser, screen):
    zones = [*FORK[:2], FORK[2] | {"name": {"en": "Ring <b>road", "ar": "الطريق الدائري"}}]
    display = {"languages": ["ar", "en", "ur", "id", "fr", "hi"]}
    with Place(tmp_path, zones, display=display) as place, closing(browser.new_page()) as room:
        a, b = (place.enter_context(closing(ScriptedNode(place.broker.port, x))) for x in "ab")
        a.more, b.lights["b"] = {"arrows": lit("c")}, {**RED, "wait_s": 100}
        running = place.enter_context(place.monitor())
        room.request.post(
            f"{running.address}api/login", data={"name": "operator", "password": running.password}
        )
        room.goto(running.address)
        for name, fact in (
            ("a", r"Arrow to \W*Ring <b>road\W*Lit"),
            ("b", r"expected wait \W*100"),
        ):
            room.keyboard.press("Escape")
            room.click(f".zone[data-zone={name}]")
            expect(room.locator("#facts")).to_contain_text(re.compile(fact))
        metrics = Client(running.address).ask("/metrics")[1]
        assert 'head_wait_seconds{head="1",site="test",zone="b"} 100.0' in metrics
        assert 'arrow_lit{arrow="2",site="test",zone="a"} 1.0' in metrics
        room.keyboard.press("Escape")
        room.click("#open-signs")
        expect(room.locator("#signs li")).to_have_count(3)
        room.fill("#signs input", "الدائري")
        expect(room.locator("#signs li a")).to_have_text([re.compile("Ring")])
        room.fill("#signs input", "")
        row = room.locator("#signs li").nth(1)
        row.locator("button").click()
        row.locator("select").nth(1).select_option("right")
        screen.goto(address := row.locator("output").inner_text())

        expect(screen.locator("#live > * > :lang(en) span")).to_have_text("Wait: about 2 minutes")
        expect(screen.locator("#way :lang(en) b")).to_have_text("Ring <b>road")
        expect(screen.locator("#way svg")).to_have_css("rotate", "90deg")
        expect(screen.locator("#live > * > :lang(ar)")).to_have_css("direction", "rtl")
        for size in (PORTRAIT, WALL):
            screen.set_viewport_size(size)
            eventually(lambda: len(on_first_screen(screen, "#live .lines")) == 2)
        expect(row).to_contain_text(re.compile(r"screens: \W*1"))
        a.close()
        b.lights["b"] = RED
        expect(screen.locator("#live > * > :lang(en) span")).to_have_text("Please wait")
        expect(screen.locator("#way")).to_be_hidden()
        b.lights["b"] = {**RED, "aspect": "green"}
        shows(screen, "walk")
        b.close()
        shows(screen, "care")
        screen.goto(address.replace("node=b", "node=c"))
        expect(screen.locator("#trouble")).to_contain_text("needs a new address")

"""The page in Chromium, against a real Mosquitto and real nodes."""

import re
import subprocess
import sys
import time
import tomllib
from contextlib import closing

import numpy as np
import pytest
from playwright.sync_api import expect

from edge.crowd.states import Alarm
from edge.files.pictures import save_picture
from edge.node.commands import BULK_EVERY_S
from edge.site.camera import Calibration
from tests import needs
from tests.browser import PHONE, WALL, browser_page, on_first_screen
from tests.commands import eventually
from tests.monitor.room import Place
from tests.monitor.scripted_node import ScriptedNode
from tests.monitor.stand_ins import CRUSH, StandIns, paths
from tests.monitor.test_server import exported
from tests.scenes import Scene
from tests.sites import zone
from tests.streams import Stream

expect.set_options(timeout=30_000)
CUT_SHORT = "all => all.filter((one) => one.scrollWidth > one.clientWidth).length"


@pytest.fixture
def page():
    with browser_page(viewport={"width": 1280, "height": 900}) as (page, trouble):
        yield page
    assert not trouble


def card(page, name):
    return page.locator(f".zone[data-zone={name}]")


def log_in(page, password):
    page.locator("#login [name=user]").fill("operator")
    page.locator("#login [name=password]").fill(password)
    page.keyboard.press("Enter")


def quieten(page, reason):
    page.fill("#quieten [name=reason]", reason)
    page.select_option("#quieten [name=seconds]", "900")
    page.click("#quieten [name=send]")


def test_a_surge_an_alarm_an_override_and_the_replay(place, page):
    page.goto(place.start().running.address)
    expect(card(page, "b")).to_contain_text("Walk")
    place.dials["b"].density = 2.4
    expect(card(page, "b")).to_contain_text("Crowded")
    expect(page.locator("#crush")).to_be_hidden()
    place.dials["b"].density = 3.0
    expect(page.locator("#pinned [data-code=crush-density]")).to_be_visible()
    expect(card(page, "b")).to_contain_text("Stop")
    expect(card(page, "a")).to_contain_text("people in a are waiting for b")

    markup = "<img src=x onerror=alert(1)>"
    place.nodes["b"].link.publish_alarm(Alarm.TURBULENCE, markup, raised=True)
    alarm = page.locator("#pinned [data-code=turbulence]")
    alarm.get_by_text("Acknowledge").click()
    log_in(page, place.running.password)
    expect(alarm).to_contain_text("Acknowledged by")
    assert markup in alarm.inner_text() and page.locator("main img").count() == 0

    alarm.locator("em").click()
    expect(page.locator("#zone h2")).to_have_text("b")
    expect(page.locator("#charts svg")).to_have_count(3)
    expect(page.locator("#facts")).to_contain_text("29")  # 12.2 m at the report's 0.42 m/s
    page.click("#override-zone")
    page.select_option("#order [name=action]", "release")
    page.fill("#order [name=reason]", markup)
    page.fill("#order [name=seconds]", "8")
    page.click("#order [name=send]")
    expect(page.locator("#order output")).to_contain_text("second confirmation")
    assert place.lit("b") == ["red"]
    page.click("#order [name=force]")
    eventually(lambda: place.lit("b") == ["green"])
    expect(page.locator("#facts")).to_contain_text(markup)
    expect(page.locator("#overrides")).to_contain_text(re.compile(r"0:0\d\W+left"))
    page.keyboard.press("Escape")
    page.click("#override-zone")
    assert [page.input_value(f"#order [name={one}]") for one in ("action", "reason")] == ["", ""]
    eventually(lambda: place.lit("b") == ["red"])
    for _ in range(2):
        page.keyboard.press("Escape")

    page.click("#open-history")
    place.dials["b"].density = 0.2
    eventually(lambda: place.client.live()["zones"]["b"]["state"] == "normal")
    expect(page.locator("#banner")).to_contain_text("Replay, not live")
    expect(card(page, "b")).to_have_attribute("data-state", "crowded")
    expect(page.locator("#past-alarms [data-code=turbulence]")).to_contain_text("Acknowledged by")
    expect(page.locator("#marks .override")).to_have_count(1)
    page.locator("#marks .crush").first.dispatch_event("click")
    expect(page.locator("#past-alarms .crush")).not_to_contain_text("Acknowledged")
    page.get_by_text("Back to live").click()
    expect(card(page, "b")).to_have_attribute("data-state", "normal")


def test_a_killed_node_a_lost_broker_and_a_lost_monitor_leave_no_green(place, page):
    stream = place.enter_context(closing(Stream(Scene().at(0.2))))
    place.file.write_text(
        place.file.read_text().replace("source = 0", f'source = "{stream.address}"')
    )
    command = [sys.executable, "-m", "edge", "node", place.file, "--zone", "b", "--gpio", "mock"]
    node = place.enter_context(subprocess.Popen(command, cwd=needs.ROOT, stderr=subprocess.DEVNULL))
    place.callback(node.kill)
    place.start_node("a")
    green = page.locator("[data-aspect=green]")
    page.goto(place.enter_context(place.monitor()).address)
    expect(green).to_have_count(2)
    node.kill()
    expect(card(page, "b")).to_have_attribute("data-state", "stale")
    expect(green).to_have_count(1)
    for offline, words, count in ((True, "No connection to the monitor", 0), (False, "", 1)):
        page.context.set_offline(offline)
        expect(page.locator("#banner")).to_contain_text(words)
        expect(green).to_have_count(count)
    place.broker.close()
    expect(page.locator("#banner")).to_contain_text("No connection to the broker")
    expect(green).to_have_count(0)


def test_an_evacuation_is_confirmed_first_and_force_goes_only_where_it_was_asked(place, page):
    a, b = (place.enter_context(closing(ScriptedNode(place.broker.port, name))) for name in "ab")
    b.full, a.more = {"b"}, {"key_switch": "flash"}
    running = place.enter_context(place.monitor())
    page.goto(running.address)
    expect(page.locator("[data-aspect=green]")).to_have_count(2)
    card(page, "a").click()
    expect(page.locator("#facts")).to_contain_text("key switch")
    page.keyboard.press("Escape")
    page.click("#override-all")
    page.fill("#order [name=reason]", "fire")
    page.select_option("#order [name=action]", "evacuate")
    page.click("#order [name=send]")
    expect(page.locator("#order output")).to_contain_text("Evacuate the whole site?")
    assert a.accepted == []
    page.get_by_text("Yes, evacuate").click()
    log_in(page, running.password)
    expect(page.locator("#order output")).to_contain_text("confirmed")
    page.select_option("#order [name=action]", "release")
    page.click("#order [name=send]")
    page.get_by_text("Yes, force green").click()
    eventually(lambda: len(b.accepted) == 2)
    assert a.accepted == [("evacuate", "a", False, 3600), ("release", "a", False, 60)]
    assert b.accepted == [("evacuate", "b", False, 3600), ("release", "b", True, 60)]


def test_alarms_stay_in_view_while_the_history_cannot_be_read_and_can_be_shelved(place, page):
    running = place.enter_context(place.monitor())
    running.state.alarms.set("a", Alarm.TURBULENCE, "why")
    running.state.alarms.set("b", Alarm.VIEW_LOST, "why")
    page.route(re.compile("overview.*time="), lambda route: route.fulfill(status=503, json={}))
    page.goto(running.address)
    expect(page.locator("#crush")).to_contain_text("not seen now")
    page.click("#open-history")
    expect(page.locator("#banner")).to_contain_text("The history cannot be read")
    expect(page.locator("#pinned [data-code=turbulence]")).to_be_visible()
    expect(page.locator("#pinned").get_by_text("Shelve")).to_have_count(0)
    lost = page.locator("#alarms [data-code=view-lost]")
    lost.get_by_text("Shelve").click()
    quieten(page, "lens ordered")
    log_in(page, running.password)
    expect(page.locator("#set-aside")).to_contain_text("lens ordered")
    expect(lost).to_have_count(0)
    page.get_by_text("Restore").click()
    expect(lost).to_have_count(1)


def test_one_crush_among_sixty_zones_stays_on_the_first_screen(tmp_path, page):
    with Place(tmp_path, paths(60), timing={"sense_every_s": 0.5, "stale_after_s": 2}) as place:
        running = place.enter_context(place.monitor())
        names = [one.id for one in place.site.zones]
        nodes = place.enter_context(closing(StandIns(place.broker.port, "test", names, 0.5)))
        nodes.silent = set(names[10:34])
        nodes.set("z57", **CRUSH)
        page.set_viewport_size(WALL)
        page.goto(running.address)
        expect(page.locator("#alarms li")).to_have_text([re.compile(r"Zone silent\W+24")])
        page.click("#acknowledge-all")
        quieten(page, "a switch has failed")
        log_in(page, running.password)
        expect(page.locator(".sounds")).to_have_text([re.compile("turbulence.*of a crush")])
        page.locator("#pinned").get_by_text("Acknowledge").click()
        expect(page.locator(".sounds")).to_have_count(0)
        for name in ("Street 6, block 8", "شارع 6، مربع 8"):
            page.set_viewport_size(WALL)
            eventually(lambda: len(on_first_screen(page, ".zone h3")) == 60)
            assert page.evaluate("document.documentElement.scrollHeight") == WALL["height"]
            for size in (WALL, PHONE):
                page.set_viewport_size(size)
                expect(page.locator("#pinned .link")).to_have_text(name)
                both = "#crush bdi, #pinned bdi"
                eventually(lambda name=name, both=both: on_first_screen(page, both) == [name] * 2)
                assert page.evaluate("document.documentElement.scrollWidth") == size["width"]
            page.set_viewport_size(WALL)
            eventually(lambda: not page.locator(".count, .flow").evaluate_all(CUT_SHORT))
            if not name.isascii():
                assert page.get_attribute("html", "dir") == "rtl"
                expect(page.locator("body")).not_to_contain_text(
                    re.compile(r"\b(?!English|operator|test)[A-Za-z]{2,}"), use_inner_text=True
                )
            page.click("#language")


def test_a_low_card_gives_its_state_in_full(tmp_path, page):
    with Place(tmp_path, paths(30)) as place:
        page.set_viewport_size(WALL)
        page.goto(place.enter_context(place.monitor()).address)
        place.enter_context(closing(StandIns(place.broker.port, "test", ["z3"]))).set("z3", 1.3)
        page.locator("#map").evaluate("one => one.style.maxHeight = '420px'")
        expect(page.locator("#cards")).to_have_class("diagram")
        expect(card(page, "z3")).to_contain_text("Semi-crowded")
        assert not card(page, "z3").locator(".line > *").evaluate_all(CUT_SHORT)


def test_long_names_stay_apart_cover_no_crush_and_fit_the_printed_report(tmp_path, page):
    ramp = "Northern approach ramp to the second level of the Jamarat bridge, section"
    zones = [one | {"name": f"{ramp} {n}"} for n, one in enumerate(paths(12))]
    zones[0]["name"] = "W" * 80
    with Place(tmp_path, zones) as place:
        running = place.enter_context(place.monitor())
        for n in range(4):
            running.state.alarms.set(f"z{n}", Alarm.TURBULENCE, "why")
        page.set_viewport_size(WALL)
        page.goto(running.address)
        expect(page.locator("#crush bdi")).to_have_count(4)
        assert len(set(on_first_screen(page, ".zone h3"))) == 12
        for name in page.locator("#worst bdi").all()[1:]:
            assert name.evaluate("one => one.scrollWidth <= one.clientWidth")
            assert re.search(r"….*section \d$", name.inner_text())

        page.set_viewport_size(PHONE)
        page.locator("#crush bdi").first.click()
        banner, dialog = (page.locator(one) for one in ("#crush", "#zone"))
        eventually(lambda: banner.bounding_box()["height"] < dialog.bounding_box()["y"] < 320)

        page.set_viewport_size({"width": 688, "height": 1000})  # A4, less the margins
        page.emulate_media(media="print")
        for language in ("en", "ar"):
            page.goto(f"{running.address}api/report?start=0&end={time.time()}&lang={language}")
            assert page.evaluate("document.documentElement.scrollWidth") == 688


def test_a_large_site_shows_its_sectors_and_each_on_the_plan(tmp_path, page):
    zones = paths(90)
    for n, one in enumerate(zones):
        x, y = 20 + 30 * (n % 10), 10 + 20 * (n // 10)
        one["on_plan"] = [[x, y], [x + 28, y], [x + 28, y + 6], [x, y + 6]]
        one["sector"] = "north" if n < 30 else "south"
    del zones[-1]["on_plan"]
    save_picture(tmp_path / "plan.png", np.full((200, 340, 3), 230, np.uint8))
    keys = {"sectors": [{"id": "north"}, {"id": "south"}], "display": {"plan": "plan.png"}}
    with Place(tmp_path, zones, **keys) as place:
        running = place.enter_context(place.monitor())
        running.state.alarms.set("z77", Alarm.TURBULENCE, "why")
        page.set_viewport_size(WALL)
        with page.expect_response("**/api/plan") as plan:
            page.goto(running.address)
        assert plan.value.header_value("content-type") == "image/png"
        south = page.locator(".sector[data-level=crush]")
        expect(south).to_contain_text(re.compile("south.*Street 8, block 8"))
        south.click()
        expect(page.locator(".ground[data-level=crush]")).to_have_attribute("data-goto", "z77")
        eventually(lambda: len(on_first_screen(page, ".zone h3")) == 60)
        expect(card(page, "z89")).to_contain_text("not on the map")


def test_the_diagram_draws_or_names_every_link_and_no_other(tmp_path, page):
    feeds = {"a": "", "b": "ae", "c": "b", "d": "c", "e": "d", "f": "cg", "g": "f", "h": ""}
    with Place(tmp_path, [zone(name, others) for name, others in feeds.items()]) as place:
        page.goto(place.enter_context(place.monitor()).address)
        expect(page.locator(".zone")).to_have_count(len(feeds))
        read = """all => all.map((one) => [one.dataset.zone, one.dataset.link, one.offsetTop,
            one.querySelector('.from').textContent])"""
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 900})
            page.wait_for_timeout(200)
            cards, shown = page.locator(".zone").evaluate_all(read), set()
            for n, (name, arrow, top, words) in enumerate(cards):
                shown |= {(other, name) for other in re.findall(r"\b[a-h]\b", words)}
                if arrow != "none":
                    before = cards[n - 1][0]
                    assert cards[n - 1][2] == top
                    shown |= {(before, name), *[(name, before)] * (arrow == "both")}
            assert shown == {(other, name) for name in feeds for other in feeds[name]}


def test_a_look_is_recorded_and_calibrating_by_clicks_gives_lines_for_the_site_file(place, page):
    scene = Scene()
    place.start().dials["a"].picture = scene.at(0)
    page.goto(place.running.address)
    card(page, "a").click()
    page.click("#look")
    log_in(page, place.running.password)
    expect(page.locator("#picture img")).to_be_visible()
    asked_s = time.monotonic()
    (asked,) = eventually(lambda: exported(place.client, "overrides"))
    assert (asked["operator"], asked["zone"], asked["action"]) == ("operator", "a", "picture")
    time.sleep(max(0.0, asked_s + BULK_EVERY_S - time.monotonic()))
    page.click("#calibrate")
    floor = np.array([[0, 0, 0], [10, 0, 0], [10, 7, 0], [0, 7, 0]])
    for metres, (x, y) in zip(floor, scene.camera.project(floor)[0], strict=True):
        page.locator("#calibration canvas").click(position={"x": x, "y": y})
        for field, value in zip(
            page.locator("#points li").last.locator("input").all(), metres, strict=False
        ):
            field.fill(str(value))
    expect(page.locator("#calibration output")).to_contain_text("Area")
    view = Calibration.model_validate(tomllib.loads(page.input_value("#lines")))
    assert view.image_size == scene.camera.size and view.ground_points[2] == (10, 7)

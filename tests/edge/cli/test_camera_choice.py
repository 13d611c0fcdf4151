"""The commands, on a zone of several cameras."""

import time
from contextlib import ExitStack, closing

import cv2
import pytest
import tomli_w

from edge.files.pictures import save_picture
from edge.files.video import video_writer
from edge.lights.pins import mock_pins
from edge.node.cameras import open_cameras
from edge.node.node import Node
from edge.sensing.models import Models
from simulator.loop.broker import free_port
from tests.commands import eventually
from tests.sites import site, zone
from tests.streams import Stream
from tests.wide_zone import WideZone


@pytest.fixture(scope="module")
def wide():
    wide = WideZone()
    wide.people = wide.crowd(0.6)
    wide.seen = wide.pictures(wide.people)
    return wide


@pytest.fixture
def site_file(wide, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, picture in wide.seen.items():
        save_picture(tmp_path / f"{name}.png", picture)

    def write(table=None):
        keys = {"format": 1, "site": "s", "mqtt": {"port": free_port()}}
        (tmp_path / "site.toml").write_text(
            tomli_w.dumps({**keys, "zones": [table or wide.table()]})
        )
        return "site.toml"

    return write


def test_check_says_how_much_no_camera_sees(crowdlight, wide, site_file):
    out = crowdlight("check", site_file()).out
    assert "its cameras see all of its 12" in out and "no camera sees" not in out
    longer = wide.table(outline=[[0, 0], [25, 0], [25, 7.5], [0, 7.5]])
    out = crowdlight("check", site_file(longer)).out
    assert "no camera sees 6" in out and "near [2" in out and "can never show room" in out
    astray = wide.table(outline=[[0, 0], [5, 0], [5, 7], [0, 7]])
    assert crowdlight("check", site_file(astray)).refused("cameras[1]", "sees none of its zone")


def test_check_gives_a_note_once_for_all_the_cameras_that_need_it(crowdlight, wide, site_file):
    table = wide.table()
    table["cameras"].append({**table["cameras"][0], "source": 1})
    for index, whose in enumerate(("each camera", "each of cameras 2, 3", "camera 3")):
        out = crowdlight("check", site_file(table)).out
        assert out.count("add reference") == 1 and f"wide: {whose}: add reference" in out
        table["cameras"][index]["reference"] = "1.png"


def test_check_names_a_line_that_stops_the_counting(crowdlight, wide, site_file):
    lines = [{"ends": [[x, 0], [x, 7]]} for x in (0, 19, 40)]
    out = crowdlight("check", site_file(wide.table(lines=lines))).out
    assert out.count("counting line") == 1 and "counting line 3 lies off" in out


def test_calibrate_analyze_and_adapt_ask_which_camera(crowdlight, site_file, tmp_path):
    path = site_file()
    for command in (
        ["calibrate", path, "--frame", "2.png"],
        ["analyze", "2.png", "--site", path],
        ["adapt", "labels.csv", "--out", "m.onnx", "--site", path],
    ):
        assert crowdlight(*command).refused("several cameras", "--camera", "1, 2")
        assert crowdlight(*command, "--camera", "3").refused("no camera '3'")
    assert "area: 7" in crowdlight("calibrate", path, "--frame", "2.png", "--camera", "2").out
    assert (tmp_path / "wide-2-calibration.png").exists()


def test_analyze_fuses_a_file_from_each_camera(crowdlight, wide, site_file, tmp_path):
    options = ["--site", site_file(), "--json", "--camera", "1", "--camera", "2"]
    (both,) = crowdlight("analyze", "1.png", "2.png", *options).lines
    assert both["state"] == "normal" and both["count"] == pytest.approx(len(wide.people), rel=0.25)
    assert crowdlight("analyze", "1.png", *options).refused("each file's camera")
    for name, frames in (("1", 6), ("2", 3)):
        with video_writer(tmp_path / f"{name}.mp4", 2) as add:
            for _ in range(frames):
                add(wide.seen[name])
    lines = crowdlight("analyze", "1.mp4", "2.mp4", *options).lines
    assert [line["state"] for line in lines] == ["normal", "normal", "unknown"]
    assert crowdlight("analyze", "1.mp4", "2.png", *options).refused("one kind")


def test_doctor_checks_each_camera_with_its_own_login(crowdlight, wide, site_file, tmp_path):
    table, logins = wide.table(), []
    with ExitStack() as stack:
        for camera, (name, picture) in zip(table["cameras"], wide.seen.items(), strict=True):
            picture = picture if name == "1" else cv2.blur(picture, (41, 41))
            camera["source"] = stack.enter_context(
                closing(Stream(picture, login=f"u:{name}"))
            ).address
            logins.append({"zone": "wide", "camera": name, "username": "u", "password": name})
        (tmp_path / "secrets.toml").write_text(tomli_w.dumps({"format": 1, "cameras": logins}))
        out = crowdlight("doctor", site_file(table), "--gpio", "mock").out
    verdicts = {line[:14].strip(): line[14:].split()[0] for line in out.splitlines()}
    assert [verdicts[key] for key in ("camera 1", "camera 2", "coverage", "view 1")] == ["ok"] * 4
    assert verdicts["view 2"] == "FAILED" and "for 2 cameras" in out


def test_each_node_opens_the_streams_that_the_site_gives_it(wide, mosquitto, tmp_path):
    table, other, models = wide.table(), zone("far"), Models(threads=1)
    table["cameras"][1]["node"] = "far"
    with ExitStack() as stack:
        pictures = (*wide.seen.values(), wide.seen["1"])
        for camera, picture in zip((*table["cameras"], other["camera"]), pictures, strict=True):
            camera["source"] = stack.enter_context(closing(Stream(picture))).address
        place, nodes = site(table, other, mqtt={"port": mosquitto.port}), []
        for name in ("far", "wide"):
            source, lent = open_cameras(stack, place, name, models, time.monotonic, None, tmp_path)
            node = Node(place, name, source, mock_pins(), time.monotonic, lent=lent)
            nodes.append(stack.enter_context(closing(node)))
        eventually(lambda: all(node.sense() or node.reading.count for node in nodes))
        assert nodes[1].reading.count == pytest.approx(len(wide.people), rel=0.25)
        assert nodes[0].reading.count < 0.75 * nodes[1].reading.count
        assert len(list(tmp_path.glob("view-*.npz"))) == 2

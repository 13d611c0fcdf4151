"""The guard, passwords, cameras and frames, over HTTP."""

import json
import stat
from contextlib import closing

import numpy as np
import pytest

from edge.setup.camera_routes import CameraRoutes
from edge.setup.proposals import proposed_heads
from edge.setup.site_routes import SiteRoutes
from edge.site.secrets import load_camera_logins, load_secrets
from edge.site.settings import load_site
from tests.commands import eventually
from tests.monitor.room import Client
from tests.scenes import Scene
from tests.setup.installer import setting_up
from tests.streams import Stream, grey, self_signed

A = {"zone": "a", "camera": "1"}
SITE = 'format = 1\nsite = "s"\n\n[[zones]]\nid = "a"\ncamera = { source = %s, area_m2 = 74 }\n'
NOWHERE = "127.0.0.1:9/none"
"""Only ever saved. No test asks for its picture."""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "site.toml").write_text(SITE % '"none.mp4"')
    return tmp_path / "site.toml"


@pytest.fixture
def routes(file):
    with setting_up(file) as routes:
        yield routes


@pytest.fixture(scope="module")
def scene():
    return Scene()


def logins(file):
    found = load_camera_logins(None, file, load_site(file))
    return {name: (one.username, one.password.get_secret_value()) for name, one in found.items()}


def test_every_route_needs_the_login_and_this_page(routes):
    stranger = Client(routes.running.address)
    names = [name for owner in (SiteRoutes, CameraRoutes) for name in vars(owner) if name[0] != "_"]
    assert {"state", "picture", "test_lamps", "provision"} <= set(names)
    assert routes.running.address.startswith("http://127.0.0.1:")
    for path in (f"/api/{name}" for name in names):
        assert stranger.ask(path, {})[0] == 401
        assert routes.client.ask(path)[0] == 405
        assert routes.client.ask(path, {}, Origin="http://example.org")[0] == 403
        assert routes.client.ask(path, {}, Content_Type="text/plain")[0] == 403
    assert routes.client.ask("/api/add_zone", {"id": "x" * 40_000})[0] == 413
    assert stranger.ask("/static/..%2Fdraft.py")[0] == 404
    assert [stranger.ask("/api/login", {"password": "x"})[0] for _ in range(6)] == [401] * 5 + [429]


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        (["zones", 0, "camera", "source"], "rtsp://a:b@c/"),
        (["zones", 0, "camera"], {"source": 0}),
        (["zones", 0, "id"], "b"),
        (["zones", 0], None),
        (["zones", 0, "lights"], 3),
        (["zones", 0, "lights", 5], {}),
        (["zones", 0, "camera", "outline"], [[1]]),
        (["zones", 0, "holds"], [None]),
        (["zones", 0, "camera", "image_size"], "big"),
        (["format"], 2),
    ],
)
def test_an_edit_that_would_spoil_the_draft_is_refused(routes, keys, value):
    assert routes.refused("edit", edits=[[["site"], "other"], [keys, value]])
    assert not routes.state()["unsaved"]


def test_a_page_that_is_behind_cannot_change_the_draft(routes):
    seen = routes.state()["revision"]
    routes.add_zone(id="b", revision=seen)
    assert "another window" in routes.refused("remove_zone", id="a", revision=seen)


def test_a_password_reaches_the_camera_and_the_secrets_and_never_the_page(routes, file):
    secrets = file.with_name("secrets.toml")
    secrets.write_text(broker := '# ours\nformat = 1\nusername = "me"\npassword = "mine-1"\n')
    with closing(Stream(grey(90), login='admin:s3#"cret', scheme="SHA-256")) as stream:
        routes.connect(**A, source=stream.address, username="admin", password="wr0ng")
        assert "refuses the name or the password" in routes.seen("a")["why"]["en"]
        routes.connect(**A, source=stream.address.replace("//", "//admin:s3%23%22cret@"))
        assert routes.seen("a")["size"] == [64, 48]
        state = routes.connect(**A, source=f"{stream.root}/snapshot", username="admin")
        assert "why" not in routes.seen("a") and state["users"] == {"a/1": "admin"}
    routes.save()
    assert logins(file) == {"a": ("admin", 's3#"cret')} and secrets.read_text().startswith(broker)
    assert (
        stat.S_IMODE(secrets.stat().st_mode) == 0o600 and load_secrets(None, file).username == "me"
    )
    told = (
        "".join(routes.heard)
        + file.read_text()
        + (file.parent / "site.setup/draft.json").read_text()
    )
    assert not any(word in told for word in ("cret'", 'cret"', "cret@", "wr0ng", "mine-1"))


@pytest.mark.parametrize(
    "source",
    [
        f"rtsp://admin:hunter2@{NOWHERE}",
        f"http://{NOWHERE}?user=admin&pwd=hunter2&channel=1",
        f"rtsp://{NOWHERE}/user=admin_password=hunter2&channel=1.sdp",
        f"rtsp://admin:hunter2#/x@{NOWHERE}",
        f"admin:hunter2@{NOWHERE}",
    ],
)
def test_a_password_in_an_old_file_is_hidden_and_is_not_lost(file, source):
    file.write_text(SITE % json.dumps(source))
    with setting_up(file) as routes:
        state = routes.state()
        if not state["problems"]:
            shown = state["site"]["zones"][0]["camera"]["source"]
            routes.connect(**A, source=shown, username=state["users"].get("a/1", ""))
            routes.save()
            assert ("hunter2" in file.read_text()) != (logins(file) == {"a": ("admin", "hunter2")})
        routes.review()
        assert "hunter2" not in "".join(routes.heard)


def test_logins_follow_their_cameras(routes, file):
    routes.connect(**A, source=f"rtsp://one:1@{NOWHERE}")
    routes.add_camera(id="a")
    assert routes.add_camera(id="a")["users"] == {"a/1": "one"}
    for camera in "23":
        routes.connect(zone="a", camera=camera, source=f"rtsp://user{camera}:{camera}@{NOWHERE}")
        routes.set("zones", 0, "cameras", int(camera) - 1, "area_m2", to=20)
    routes.remove_camera(zone="a", camera="2")
    routes.rename_zone(id="a", new_id="b")
    routes.save()
    assert logins(file) == {"b/1": ("one", "1"), "b/3": ("user3", "3")}
    for camera in "13":
        routes.connect(zone="b", camera=camera, source=f"rtsp://{NOWHERE}")
    routes.save()
    assert logins(file) == {}


@pytest.mark.parametrize(
    ("model", "owners"), [("models/a-1-0123abcd.onnx", [False, True]), ("ours.onnx", [True, False])]
)
def test_a_second_camera_gets_no_model_that_was_adapted_to_the_first(routes, model, owners):
    routes.set("zones", 0, "model", to=model)
    (zone,) = routes.add_camera(id="a")["site"]["zones"]
    assert [table.get("model") == model for table in (zone, zone["cameras"][0])] == owners


def test_it_says_why_there_is_no_picture_and_keeps_the_last_one(routes, tmp_path):
    assert "no such file" in routes.seen("a")["why"]["en"]
    assert "no camera address" in routes.refused("connect", **A, source="ftp://x")
    context, fingerprint = self_signed(tmp_path)
    with closing(Stream(grey(90), tls=context)) as stream:
        routes.connect(**A, source=stream.address)
        shown = routes.seen("a")["why"]["en"].split()[-1]
        assert shown == fingerprint.partition("=")[2].replace(":", "").lower()
        routes.set("zones", 0, "camera", "certificate_sha256", to=shown)
        assert "why" not in routes.seen("a")
    away = eventually(lambda: "why" in (answer := routes.seen("a")) and answer)
    assert away["size"] == [64, 48] and "the camera" not in away["why"]["ar"]


def test_two_cameras_share_their_ground_and_its_obstacles(routes, file, scene):
    routes.add_camera(id="a")
    routes.connect(zone="a", camera="2", source="other.mp4")
    halves = [[[0, 0], [6, 0], [6, 7], [0, 7]], [[4, 0], [10, 0], [10, 7], [4, 7]]]
    for index, outline in enumerate(halves):
        keys = json.loads(json.dumps(scene.keys)) | {
            "area_m2": None,
            "obstacles": None,
            "outline": outline,
        }
        routes.edit(edits=[[["zones", 0, "cameras", index, key], one] for key, one in keys.items()])
    routes.set(
        "zones", 0, "cameras", 0, "obstacles", to=[[[4, 1], [6, 1], [6, 3], [4, 3]], [[1, 1]]]
    )
    second = routes.floor(zone="a", camera="2", size=scene.camera.size)
    assert second["area_m2"] == pytest.approx(38, abs=0.5)
    pixel = second["shapes"][1]["corners"][0]
    assert routes.on_floor(zone="a", camera="2", pixel=pixel)["metres"] == pytest.approx(
        [4, 1], abs=0.02
    )
    assert "horizon" in routes.refused("on_floor", **A, pixel=[200, -9000])
    assert [(one["camera"], one["key"]) for one in routes.state()["problems"]] == [
        ("1", "obstacles")
    ]
    routes.set("zones", 0, "cameras", 0, "obstacles", 1, to=None)
    routes.set("zones", 0, "outline", to=[[0, 0], [14, 0], [14, 7], [0, 7]])
    assert any("no camera sees: 28 of 94" in note["en"] for note in routes.review()["notes"])
    routes.save()
    assert load_site(file).zones[0].is_fused


def test_points_in_the_wrong_unit_cannot_be_saved(routes, scene):
    keys = {key: scene.keys[key] for key in ("image_size", "image_points")}
    keys |= {
        "area_m2": None,
        "ground_points": (100 * np.array(scene.keys["ground_points"])).tolist(),
    }
    routes.edit(edits=[[["zones", 0, "camera", key], one] for key, one in keys.items()])
    assert "in metres" in routes.floor(**A, size=scene.camera.size)["fault"]["en"]
    assert routes.review()["problems"][0]["step"] == "floor" and routes.refused("save")


def test_a_reference_is_judged_and_nobody_is_vouched_for_unseen(routes, file, scene):
    def add(picture, **more):
        state = routes.add_reference(**A, upload=routes.send(picture), **more)
        return state["site"]["zones"][0]["camera"]

    for picture, cause in [
        (scene.at(2.5), "hide its floor"),
        (grey(0), "black"),
        (b"x", "not an image"),
    ]:
        assert cause in routes.refused("add_reference", **A, upload=routes.send(picture))
    assert not routes.state()["unsaved"] and not (file.parent / "references").exists()
    assert add(scene.at(0), is_empty=True)["reference_is_empty"]
    both = add(scene.at(0.1))
    assert "reference_is_empty" not in both
    left = routes.remove_reference(**A, number=0)["site"]["zones"][0]["camera"]
    assert [left["reference"]] == both["more_references"] and "more_references" not in left
    assert "limit of 25 MB" in routes.refused("upload", upload="u", offset=0, size=10**8, part="")


def test_collecting_outlives_a_restart_and_a_new_id_and_only_checked_frames_count(file, scene):
    with closing(Stream(scene.at(0.3))) as stream:
        with setting_up(file) as routes:
            routes.connect(**A, source=stream.address)
            routes.collect(**A, every_s=3600, frames=2)
            eventually(lambda: routes.frames(**A)["collecting"]["left"] == 1)
            head, *others = routes.frame(**A, number=1)["heads"]
            routes.correct(**A, number=1, remove=[head], add=[[5, 6]], checked=True)
            assert "outside" in routes.refused("correct", **A, number=1, add=[[5, 9000]])
            routes.rename_zone(id="a", new_id="b")
        with setting_up(file) as routes:
            own = {"zone": "b", "camera": "1"}
            eventually(lambda: not routes.frames(**own)["collecting"])
            assert [one["checked"] for one in routes.frames(**own)["frames"]] == [True, False]
            assert routes.frame(**own, number=1)["heads"] == [*others, [5, 6]]
            assert routes.refused("adapt", **own).startswith("1 frame(s)")
            assert "another shape" in routes.refused(
                "add_frame", **own, upload=routes.send(grey(9))
            )
            assert routes.remove_frames(**own, number=None)["frames"] == []


def test_a_head_is_proposed_for_each_person_in_the_map():
    density = np.zeros((30, 40), np.float32)
    density[0, 0], density[10, 19:21], density[20, 30] = 1, 0.5, 2
    heads = sorted((proposed_heads(density) * (40, 30)).round(1).tolist())
    assert heads == [[0.5, 0.5], [20, 10.5], [30.5, 20.5], [30.5, 20.5]]
    assert not len(proposed_heads(np.full((30, 40), 0.002, np.float32)))

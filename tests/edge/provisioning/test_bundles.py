"""What each bundle holds, and what a second run changes."""

import pytest
import tomli_w

from edge.provisioning import writing
from edge.site.secrets import load_camera_logins
from edge.site.settings import load_site
from tests import needs
from tests.sites import zone


class Planner:
    """Node a runs a camera for zone b, which is in another sector."""

    def __init__(self, crowdlight, folder):
        needs.program("openssl")
        self._crowdlight, self.folder, self.out = crowdlight, folder, folder / "site-provisioned"
        b = zone("b", ["a"], sector="east", model="b.onnx")
        camera = b.pop("camera")
        b["cameras"] = [
            {**camera, "reference": "near.png"},
            {**camera, "id": "far", "node": "a", "reference": "far.png"},
        ]
        self.zones = {"a": zone("a"), "b": b, "c": zone("c", ["b"], sector="east")}
        self.table = {
            "format": 1,
            "site": "s",
            "display": {"plan": "plan.png"},
            "sectors": [{"id": "east", "mqtt": {"port": 2}}],
            "zones": list(self.zones.values()),
        }
        for name in ("b.onnx", "near.png", "far.png", "plan.png"):
            (folder / name).write_text(name)
        self.give_camera_password("one")

    def give_camera_password(self, password):
        logins = [
            {"zone": "b", "password": "x"},
            {"zone": "b", "camera": "far", "password": password},
        ]
        secrets = {"format": 1, "cameras": [{**one, "username": "u"} for one in logins]}
        (self.folder / "secrets.toml").write_text(tomli_w.dumps(secrets))

    def provision(self):
        (self.folder / "site.toml").write_text(tomli_w.dumps(self.table))
        return self._crowdlight("provision", self.folder / "site.toml")

    def to_update(self):
        """The brokers and the nodes."""
        return [line.partition(": ")[2] for line in self.provision().out.splitlines()[-2:]]

    def files(self):
        return {path: path.read_bytes() for path in self.out.rglob("*") if path.is_file()}


@pytest.fixture
def planner(crowdlight, tmp_path):
    planner = Planner(crowdlight, tmp_path)
    assert planner.provision().code == 0
    return planner


def test_a_node_gets_the_files_and_logins_of_the_cameras_that_it_runs(planner):
    def held(bundle):
        folder = planner.out / bundle
        files = {path.name for path in folder.iterdir() if path.suffix in (".png", ".onnx")}
        return files, set(load_camera_logins(None, folder / "site.toml"))

    assert held("nodes/a") == ({"far.png", "b.onnx"}, {"b/far"})
    assert held("nodes/b") == ({"near.png", "b.onnx"}, {"b"})
    assert held("nodes/c") == (set(), set())
    assert held("operators/control-room") == ({"plan.png"}, set())


def test_a_second_run_changes_nothing(planner):
    before = planner.files()
    assert planner.to_update() == ["none", "none"] and planner.files() == before


def test_a_run_names_what_must_be_installed_again(planner):
    planner.zones["c"]["camera"]["area_m2"] = 80
    planner.zones["a"]["name"] = "Gate"
    assert planner.to_update() == ["none", "c"]
    planner.zones["b"]["cameras"][1]["area_m2"] = 80
    assert planner.to_update() == ["none", "a, b"]
    (planner.folder / "near.png").write_text("taken again")
    assert planner.to_update() == ["none", "b"]
    planner.give_camera_password("two")
    assert planner.to_update() == ["none", "a"]
    planner.zones["c"]["limits"] = {"crowded": 2.5}
    assert planner.to_update() == ["none", "all"]


def test_only_a_broker_with_a_new_host_gets_a_new_certificate(planner):
    before = planner.files()
    planner.table["sectors"][0]["mqtt"]["host"] = "localhost"
    assert planner.to_update() == ["broker, sectors/east/broker", "b, c"]
    changed = [path for path, content in planner.files().items() if content != before[path]]
    keys = [path for path in changed if path.suffix == ".key" or path.name == "secrets.toml"]
    assert keys == [planner.out / "sectors/east/broker/server.key"]


def test_a_bridge_to_another_computers_loopback_is_refused(planner):
    before = planner.files()
    planner.table["sectors"][0]["mqtt"]["host"] = "east.example"
    assert planner.provision().refused("east.example:2", "loopback")
    assert planner.files() == before


def test_in_a_large_site_bundles_share_one_site_file(planner, monkeypatch):
    monkeypatch.setattr(writing, "MOST_COPIED_BYTES", 0)
    for area_m2 in (80, 90):
        planner.zones["c"]["camera"]["area_m2"] = area_m2
        assert planner.to_update() == ["none", "c"]
        first, last = (planner.out / "nodes" / name / "site.toml" for name in "ac")
        assert first.samefile(last) and load_site(last).zone("c").camera.area_m2 == area_m2


def test_a_cameras_own_model_goes_to_the_node_that_runs_it(planner):
    planner.zones["b"]["cameras"][1]["model"] = "far.onnx"
    (planner.folder / "far.onnx").write_text("adapted")
    assert planner.provision().code == 0
    assert [path.parent.name for path in planner.out.rglob("far.onnx")] == ["a"]


@pytest.mark.parametrize("place", ["b.onnx", "../b.onnx"])
def test_a_file_that_a_node_will_not_find_in_its_bundle_is_named(planner, place):
    assert "full path" not in planner.provision().out
    planner.zones["b"]["model"] = str((planner.folder / place).resolve())
    assert f"full path, such as {planner.zones['b']['model']}" in planner.provision().out


def test_a_video_that_stands_in_for_a_camera_goes_to_its_node(planner):
    (planner.folder / "trial.mp4").write_text("video")
    planner.zones["a"]["camera"]["source"] = "trial.mp4"
    planner.zones["c"]["camera"]["source"] = "not-here.mp4"
    planner.provision()
    assert list(planner.out.rglob("*.mp4")) == [planner.out / "nodes/a/trial.mp4"]

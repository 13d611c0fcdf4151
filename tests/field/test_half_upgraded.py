"""A node of the first release, running its real code from the repository's history."""

import os
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import tomli_w

from edge.link.operator_link import OperatorLink
from edge.site.settings import load_site
from simulator.loop.broker import free_port
from tests import needs
from tests.commands import eventually
from tests.field.sectors import Sectors
from tests.sites import HEAD, zone


@pytest.fixture
def first_release(tmp_path):
    """The options that make a Python process run it."""
    paths = ["edge", ":!edge/models", "tests/__init__.py", "tests/sites.py"]
    command = [needs.program("git"), "-C", needs.ROOT, "archive", "a894cfd", "--", *paths]
    if (packed := subprocess.run(command, capture_output=True)).returncode:
        pytest.skip("this copy of the project has no history")
    (code := tmp_path / "first").mkdir()
    subprocess.run(["tar", "-x", "-C", code], input=packed.stdout, check=True)
    return {"cwd": code, "env": {**os.environ, "PYTHONPATH": str(code)}}


def test_an_old_node_works_on_beside_a_calibrated_zone_and_a_new_sector(tmp_path, first_release):
    zones = [
        zone("old", lights=[{**HEAD, "guards": "moved"}]),
        zone("moved", ["old"], [{**HEAD, "guards": "calibrated"}]),
        zone("calibrated", ["moved"], [{**HEAD, "guards": "old"}]),
    ]
    table = {"format": 1, "site": "s", "allow_pictures": True, "zones": zones}
    table |= {"mqtt": {"port": free_port()}, "timing": {"ease_after_s": 0.0}}
    (tmp_path / "site.toml").write_text(tomli_w.dumps(table))
    needs.program("openssl")
    provision = [sys.executable, "-m", "edge", "provision", tmp_path / "site.toml"]
    subprocess.run(provision, check=True, capture_output=True, **first_release)
    installed = shutil.copytree(tmp_path / "site-provisioned/nodes/old", tmp_path / "installed")

    zones[1]["sector"], zones[2]["camera"]["area_m2"] = "east", 60
    table["sectors"] = [{"id": "east", "mqtt": {"port": free_port()}}]
    with Sectors(tmp_path, table) as place:
        place.start_brokers()
        command = [sys.executable, Path(__file__).with_name("first_release_node.py")]
        old = place.enter_context(subprocess.Popen([*command, installed, "old"], **first_release))
        place.callback(old.kill)
        new = [place.start_node(name).link for name in ("moved", "calibrated")]
        heard = []
        link = OperatorLink(load_site(place.operator_file), place.login(), heard.append)
        place.enter_context(closing(link.connection)).start()

        def old_state():
            return link.fresh("old") and link.fresh("old").message

        eventually(lambda: old_state() and old_state().lights[0].aspect == "green")
        eventually(lambda: place.aspect("moved") == place.aspect("calibrated") == "green")
        assert old_state().alarms is None and link.presence("old").shared_hash is None
        assert old_state().last_alarm == 0 and not any(one.alarms() for one in new)
        assert not any(link.has_other_site_file(one["id"]) for one in zones)
        assert link.picture("old", "amina", overlay=True).size == (64, 48)
        (answer,) = link.order(["old"], action="hold", operator="amina", reason="a drill")
        assert answer.status == "accepted"

        timing = place.site.timing.model_copy(update={"least_red_s": 9.0})
        other = load_site(place.operator_file).model_copy(update={"timing": timing})
        stranger = place.start_node("calibrated", other).link
        eventually(lambda: "old" in stranger.alarms().get("site-mismatch", ""))
        eventually(
            lambda: ("old", "site-mismatch") in {(m.zone, vars(m).get("code")) for m in heard[:]}
        )

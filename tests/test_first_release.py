"""Files that the first release (a894cfd) wrote or shipped open whole.

Its history and its model are tested beside the code that reads them.
"""

import json
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from edge.monitor.access import Access, read_users
from edge.site.secrets import load_secrets
from edge.site.settings import load_site
from simulator.hil.bench import Bench
from simulator.scenario.scenario import load_scenario

FILES = Path(__file__).with_name("first_release")
HASHES = json.loads((FILES / "site-hashes.json").read_text())


@pytest.mark.parametrize("name", HASHES)
def test_a_site_keeps_its_hash_so_that_old_and_new_nodes_agree(name):
    assert load_site(FILES / name).fingerprint() == HASHES[name]


def test_the_built_in_sites_names_reach_no_old_node(tmp_path):
    jamarat, old = load_scenario("jamarat"), load_site(FILES / "jamarat.site.toml")
    assert all(zone.name.keys() == {"en", "ar"} for zone in jamarat.site.zones)
    assert jamarat.site.hashes().shared == old.hashes().shared
    with closing(Bench(jamarat, 0, "127.0.0.1", tmp_path / "site.toml")):
        zones = tomllib.loads((tmp_path / "site.toml").read_text())["zones"]
    assert {key for zone in zones for key in zone} == {"id", "upstream", "camera", "lights"}


def test_secrets_and_users():
    written = tomllib.loads((FILES / "secrets.toml").read_text())
    login = load_secrets(None, FILES / "relay-board.toml")
    assert (login.username, login.ca_file) == ("node-gate", FILES / "ca.crt")
    assert login.password.get_secret_value() == written["password"]
    access = Access(read_users(FILES / "users.toml"))
    assert access.user(access.log_in("steward", "only-for-tests", "", local=True)) == "steward"


def test_a_scenario_runs_and_its_summary_has_every_old_field(crowdlight_sim, tmp_path):
    old = json.loads((FILES / "summary.json").read_text())
    assert load_scenario(FILES / "jamarat.toml").file.seconds == 700
    options = ("--seconds", 20, "--sensing", "truth", "--out", tmp_path)
    assert crowdlight_sim("run", FILES / "jamarat.toml", *options).code == 0
    new = json.loads((tmp_path / "summary.json").read_text())
    assert {key: type(new[key]) for key in old} == {key: type(old[key]) for key in old}

"""However a lamp test ends, every lamp is off, and a node is never fought."""

import tomllib

import pytest

from edge.errors import CrowdlightError
from edge.lights.pins import mock_pins
from edge.setup import lamps, serving
from tests.commands import eventually
from tests.needs import ROOT
from tests.setup.installer import setting_up
from tests.sites import HEAD

ZONE = {"id": "a", "lights": [HEAD]}


class Board:
    """Mock pins that can still be read after a test has let them go."""

    def __init__(self, step_s=60):
        self.factory, self.has_node = mock_pins(), False
        self.pins = {colour: self.factory.pin(pin) for colour, pin in HEAD.items()}
        self.test = lamps.LampTest(lambda: self.factory, lambda: self.has_node, step_s)

    def lit(self):
        return [colour for colour, pin in self.pins.items() if pin.state]

    def ended(self):
        return eventually(lambda: (now := self.test.watch()).state != "running" and now)


def test_each_lamp_lights_in_turn_and_then_none():
    board = Board(step_s=0.1)
    board.test.start(ZONE)
    assert board.ended().state == "done" and not board.lit()
    assert all(any(one.state for one in pin.states) for pin in board.pins.values())


@pytest.mark.parametrize("ending", ["stop", "close", "the page goes", "a node starts"])
def test_every_ending_leaves_the_lamps_off(ending, monkeypatch):
    board = Board()
    board.test.start(ZONE)
    eventually(lambda: board.test.watch() and board.lit() == ["red"])
    with pytest.raises(CrowdlightError, match="another lamp test"):
        board.test.start(ZONE)
    if ending == "the page goes":
        monkeypatch.setattr(lamps, "WATCHED_S", 0.1)
    elif ending == "a node starts":
        board.has_node = True
    else:
        getattr(board.test, ending)()
    eventually(lambda: not board.lit())
    assert board.ended().state == ("failed" if board.has_node else "stopped")


def test_a_dead_lamp_is_named():
    board = Board(step_s=0.6)
    board.test.start(
        {"id": "a", "lights": [{**HEAD, "feedback": {"red": 1, "yellow": 9, "green": 10}}]}
    )
    assert "is dead" in board.ended().fault and not board.lit()


def test_mock_pins_call_no_lamp_dead(tmp_path):
    with setting_up(tmp_path / "site.toml", lamp_step_s=0.4) as routes:
        routes.add_zone(id="a")
        feedback = lamps.PIN_MAPS["relay_board"]["feedback"]
        routes.set("zones", 0, "lights", 0, to={**HEAD, "feedback": feedback})
        routes.test_lamps(id="a")
        eventually(lambda: routes.watch_lamps()["state"] != "running")
        assert routes.watch_lamps()["state"] == "done"


def test_real_pins_need_a_closed_path_and_no_node_and_go_off_with_the_server(tmp_path, monkeypatch):
    board = Board()
    monkeypatch.setattr(serving, "real_pins", lambda: board.factory)
    monkeypatch.setattr(lamps, "is_node_running", lambda: board.has_node)
    with setting_up(tmp_path / "site.toml", mock_pins=False, lamp_step_s=60) as routes:
        routes.add_zone(id="a")
        routes.set("zones", 0, "lights", 0, to=HEAD)
        assert "close the path" in routes.refused("test_lamps", id="a")
        board.has_node = True
        assert "a node is running" in routes.refused("test_lamps", id="a", path_is_closed=True)
        assert not any(one.state for pin in board.pins.values() for one in pin.states)
        board.has_node = False
        routes.test_lamps(id="a", path_is_closed=True)
        eventually(lambda: routes.watch_lamps() and board.lit())
    assert not board.lit()


@pytest.mark.parametrize(
    ("model", "is_mock"), [(b"Raspberry Pi 5 Model B\0", False), (b"PC", True)]
)
def test_pins_are_mock_ones_off_a_raspberry_pi(tmp_path, monkeypatch, model, is_mock):
    (tmp_path / "model").write_bytes(model)
    monkeypatch.setattr(lamps, "BOARD", tmp_path / "model")
    with setting_up(tmp_path / "site.toml", mock_pins=None) as routes:
        assert routes.state()["mock_pins"] is is_mock


@pytest.mark.parametrize(
    ("command", "is_node"),
    [
        (
            "/opt/crowdlight/current/bin/python /opt/crowdlight/current/bin/crowdlight node s.toml",
            True,
        ),
        ("python -m edge node s.toml --gpio real", True),
        ("python -m edge node s.toml --gpio mock", False),
        ("crowdlight setup node", False),
        ("node server.js", False),
    ],
)
def test_a_node_is_known_by_its_command(tmp_path, command, is_node):
    (tmp_path / "71").mkdir()
    (tmp_path / "71/cmdline").write_text(command.replace(" ", "\0"))
    assert lamps.is_node_running(tmp_path) is is_node


@pytest.mark.parametrize("name", lamps.PIN_MAPS)
def test_the_pin_maps_are_those_that_the_wiring_is_drawn_for(name):
    file, own = ROOT / f"firmware_config/{name.replace('_', '-')}.toml", lamps.PIN_MAPS[name]
    (zone,) = tomllib.loads(file.read_text())["zones"]
    (light,) = zone["lights"]
    assert (light.pop("feedback", None), light) == (own.get("feedback"), own["light"])
    assert zone.get("heartbeat_pin") == own.get("heartbeat_pin")

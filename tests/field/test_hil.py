import re
import subprocess
import sys
from contextlib import ExitStack
from xml.etree import ElementTree

import pytest

from edge.crowd.states import Aspect
from edge.lights.pins import mock_pins
from simulator.hil import verdict
from simulator.hil.faults import FaultKind
from simulator.hil.lamps import WiredArrows, WiredLamps, parse_arrow_wires
from simulator.planning.files import write_files
from simulator.planning.plan import Options, make_plan
from simulator.scenario.scenario import load_scenario
from tests import needs
from tests.commands import eventually
from tests.simulator.maps import street

ASPECTS = {aspect[0].upper(): aspect for aspect in Aspect} | {"-": None}


def hil_with_outside_nodes(folder, zones, *options, edit=str):
    """The exit code, the output, and the failures in the JUnit file."""
    outside = [word for zone in zones for word in ("--outside", zone)]
    command = [
        sys.executable,
        "-m",
        "simulator",
        "hil",
        "jamarat",
        "--out",
        folder,
        *outside,
        *options,
    ]
    with ExitStack() as stack:

        def start(*command, **keys):
            process = stack.enter_context(subprocess.Popen(command, cwd=needs.ROOT, **keys))
            stack.callback(process.terminate)
            return process

        bench = start(*command, stdout=subprocess.PIPE, text=True)
        eventually((folder / "site.toml").exists, 180)
        (folder / "theirs.toml").write_text(edit((folder / "site.toml").read_text()))
        for zone in zones:
            node = ("node", folder / "theirs.toml", "--zone", zone, "--gpio", "mock")
            start(sys.executable, "-m", "edge", *node, stderr=subprocess.DEVNULL)
        out = bench.communicate()[0]
    cases = ElementTree.parse(folder / "junit.xml").findall("testcase[failure]")
    return bench.returncode, out, {(case.get("classname"), case.get("name")) for case in cases}


def test_two_outside_nodes_pass_and_one_that_watches_the_wrong_camera_fails(tmp_path):
    needs.program("mosquitto")

    def wrong_camera(text):
        assert "/pillar-3.mjpg" in text
        return text.replace("/pillar-3.mjpg", "/pillar-2.mjpg")

    script = ["--seconds", "18", "--fault", "crowd:pillar-1@6-12", "--fault", "crowd:pillar-3@6-12"]
    zones = ["pillar-1", "pillar-3"]
    code, out, failures = hil_with_outside_nodes(tmp_path, zones, *script, edit=wrong_camera)
    assert (code, failures) == (1, {("pillar-3 head 1", "no wrong green")})
    untried = sum(map(int, re.findall(r"not put to the test on (\d+) signal", out)))
    assert f"FAIL: {24 - untried} of {25 - untried} checks" in out
    assert "not put to the test on 3 signal(s): no wrong green" in out
    assert "to the end of green: " in out


def test_a_planned_zone_of_two_cameras_loses_its_green_with_one_of_them(crowdlight_sim, tmp_path):
    needs.program("mosquitto")
    path = street(tmp_path, 8, 3, 1, 24, 10, 1, 60)
    write_files(make_plan(load_scenario(path), Options(most_work=1)), path, tmp_path / "plan")
    script = ["--seconds", 10, "--fault", "cover:z1/2@3-10"]
    ran = crowdlight_sim("hil", tmp_path / "plan/scenario.toml", "--out", tmp_path, *script)
    assert ran.code == 0, ran.out + ran.err
    cases = ElementTree.parse(tmp_path / "junit.xml").findall("testcase")
    assert {"no wrong green", "green when clear"} <= {c.get("name") for c in cases if not len(c)}


@pytest.mark.parametrize(
    ("shown", "fault", "failed"),
    [
        ("GGGGFFFF", FaultKind.STALL, []),
        ("GGGGGGGF", FaultKind.STALL, ["no wrong green"]),
        ("GGGGGGGF", FaultKind.FREEZE, []),
        ("GYRRRRRR", FaultKind.CROWD, ["yellow before red"]),
        ("G" + "F" * 12, None, ["recovers by itself"]),
        ("R" * 23, None, ["green when clear"]),
        ("--------", None, ["lamps seen"]),
    ],
)
def test_verdicts(shown, fault, failed):
    samples = [
        verdict.Sample(t, ASPECTS[a], fault, False, not fault, True) for t, a in enumerate(shown)
    ]
    assert [check.name for check in verdict.checks("head", samples) if check.failure] == failed


def test_a_check_that_the_run_never_tried_is_skipped_and_not_passed():
    samples = [verdict.Sample(t, Aspect.GREEN, None, False, True, True) for t in range(7)]
    report = ElementTree.fromstring(verdict.junit("short", verdict.checks("head", samples), []))
    skipped = [case.get("name") for case in report.findall("testcase[skipped]")]
    assert skipped == ["no wrong green", "yellow before red", "recovers by itself"]


def test_the_delay_runs_from_the_test_card_to_the_end_of_green():
    faults = [None, FaultKind.CROWD, FaultKind.CROWD, FaultKind.CROWD, FaultKind.CROWD]
    samples = [
        verdict.Sample(t, ASPECTS["GGGYY"[t]], f, False, False, True) for t, f in enumerate(faults)
    ]
    assert verdict.delays_s(samples) == [2]


def test_wired_lamps_are_read_from_inputs():
    pins, seen = mock_pins(), ""
    lamps = WiredLamps([5, 6, 13], pins, active_low=False)
    for step, levels in enumerate(["001", "010", "010", "000", "010", "100", "101", "000"]):
        for number, level in zip((5, 6, 13), levels, strict=True):
            pins.pin(number).drive_high() if level == "1" else pins.pin(number).drive_low()
        seen += lamps.aspect(step / 2)[0].upper()
    assert seen == "GYYFFRGD"


@pytest.mark.parametrize(
    ("first", "second", "fault", "failed"),
    [
        ("GGGDDDDD", "DDDGGGGG", FaultKind.STALL, []),
        ("GGGGGGGG", "DDDDDDDD", FaultKind.STALL, ["no wrong arrow"]),
        ("GGGG", "DDGD", None, ["one arrow at a time"]),
        ("D" * 23, "-" * 23, None, ["an arrow when clear"]),
    ],
)
def test_verdicts_on_arrows(first, second, fault, failed):
    def samples(shown, own=None):
        return [
            verdict.Sample(t, ASPECTS[a], own, False, not fault, True) for t, a in enumerate(shown)
        ]

    arrows = [{"a1": samples(first), "a2": samples(first, fault)}, {"b": samples(second)}]
    assert [one.name for one in verdict.arrow_checks("fork", arrows) if one.failure] == failed


def test_wired_arrows_are_read_from_inputs(crowdlight_sim, tmp_path):
    fork, pins = load_scenario("fork"), mock_pins()
    node, numbers = parse_arrow_wires("square#arrows=5,6", fork.forks)
    wired = WiredArrows(numbers, pins, fork.site.zone(node).arrows)
    pins.pin(6).drive_high()
    assert wired.arrows() == [False, True]
    ran = crowdlight_sim("hil", "fork", "--out", tmp_path, "--wires", "square#arrows=5")
    assert ran.refused("a pin for each")


@pytest.mark.parametrize(
    "fault", ["melt:pillar-1@1-2", "cover@1-2", "cover:pillar-1@9-2", "cover", "broker@200-210"]
)
def test_bad_faults(crowdlight_sim, tmp_path, fault):
    assert crowdlight_sim("hil", "jamarat", "--out", tmp_path, "--fault", fault).refused("--fault")

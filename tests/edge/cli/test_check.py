"""`check` warns of files that are legal but unsafe, and they stay valid."""

import pytest
import tomli_w

from tests.sites import HEAD, zone


def safe(name, upstream=(), source=0, **keys):
    camera = {"source": source, "area_m2": 74}
    return zone(name, upstream, **{"heartbeat_pin": 26, "camera": camera, **keys})


def several(name, upstream, *sources):
    table = safe(name, upstream, cameras=[{"source": one, "area_m2": 74} for one in sources])
    return {key: value for key, value in table.items() if key != "camera"}


PATH = [safe("a"), safe("b", ["a"])]
RING = [safe("a", ["c", "ramp"]), safe("b", ["a"]), safe("c", ["b"]), safe("ramp")]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, None),
        ({"zones": PATH[:1]}, None),
        (
            {"zones": [safe("a", ["c", "ramp"], lights=[{**HEAD, "stands_in": "c"}]), *RING[1:]]},
            None,
        ),
        ({"zones": RING}, "a: a signal may face a ring's entrance"),
        ({"timing": {"least_yellow_s": 30}}, "least_yellow_s is 30"),
        ({"timing": {"red_limit_s": 10}}, "open 29% of the time"),
        ({"timing": {"sense_every_s": 4, "stale_after_s": 8}}, "sense_every_s is 4"),
        ({"timing": {"frozen_after_s": 60}}, "frozen_after_s is 60"),
        ({"limits": {"peak_crowded": 4.9}}, "a, b: the limit peak_crowded is 4.9"),
        ({"zones": [safe("a", limits={"crowded": 3.5})]}, "a: the limit crowded is 3.5"),
        ({"zones": [safe("a"), safe("b")]}, "a, b: not linked"),
        ({"zones": [*PATH, safe("c")]}, "c: not linked"),
        ({"zones": [zone("a")]}, "a: no heartbeat_pin"),
        (
            {"zones": [safe("a", [], "rtsp://me:secret@CAM/1"), safe("b", ["a"], "rtsp://cam/1")]},
            "a, b: one camera",
        ),
        ({"zones": [safe("a", [], "rtsp://cam/1"), safe("b", ["a"], "rtsp://cam/2")]}, None),
        ({"zones": [several("a", [], "rtsp://cam/1", "rtsp://CAM:554/1")]}, "a: two cameras"),
        ({"zones": [several("a", [], 0, 0)]}, "a: two cameras"),
        ({"zones": [several("a", [], 0, 1, "rtsp://cam/1")]}, None),
        (
            {"zones": [several("a", [], 0, "rtsp://cam/1"), safe("b", ["a"], "rtsp://cam/1")]},
            "a, b: one camera",
        ),
        ({"controller": "paper"}, "baseline"),
    ],
)
def test_warnings(crowdlight, tmp_path, keys, words):
    (file := tmp_path / "site.toml").write_text(
        tomli_w.dumps({"format": 1, "site": "s", "zones": PATH, **keys})
    )
    ran = crowdlight("check", file)
    warnings = [line for line in ran.out.splitlines() if line.startswith("warning: ")]
    assert ran.code == 0 and "is valid" in ran.out and "secret" not in ran.out
    assert [words in line for line in warnings] == [True] * bool(words)

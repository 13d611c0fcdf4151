import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.errors import CrowdlightError
from simulator.crowd.world import World
from simulator.scenario.scenario import built_in_names, load_scenario
from tests.needs import ROOT

OWN = """
format = 1
scenario = "own"
seconds = 20
[map]
walkable = ["POLYGON ((0 0, 20 0, 20 5, 0 5, 0 0))"]
obstacles = [{ centre = [10, 2], radius_m = 1 }]
[[places]]
id = "out"
shape = [[19, 0], [20, 0], [20, 5], [19, 5]]
stop_s = 0
[[routes]]
id = "through"
via = ["out"]
[[entrances]]
id = "in"
shape = [[0, 0], [2, 0], [2, 5], [0, 5]]
routes = { through = 1 }
demand = [[0, 1.5], [20, 2.5]]
"""


@pytest.mark.parametrize("name", built_in_names())
def test_built_in_scenarios_have_their_zones_areas_in_their_site_files(name):
    scenario = load_scenario(name)
    for zone in scenario.zones:
        assert scenario.site.zone(zone.id).camera.area_m2 == pytest.approx(
            zone.floor.area, rel=0.03
        )
    assert scenario.file.scenario == name


def test_a_timetable_saved_by_a_spreadsheet_gives_the_same_crowd(tmp_path):
    (tmp_path / "inline.toml").write_text(OWN)
    (tmp_path / "table.toml").write_text(
        OWN.replace("demand = [[0, 1.5], [20, 2.5]]", 'timetable = "t.csv"')
    )
    (tmp_path / "t.csv").write_text(
        "Friday\r\nTime_s;People_per_s\r\n0;1,5\r\n;\r\n20;2,5\r\n", "utf-16"
    )
    inline, table = (
        World(load_scenario(tmp_path / f"{n}.toml"), 0).people for n in ("inline", "table")
    )
    assert len(inline) == 40 and (inline == table).all()


def test_zones_take_their_outlines_from_a_calibrated_site_file(tmp_path):
    site = (ROOT / "firmware_config/merge.toml").read_text()
    calibration = site[site.index("[zones.camera]") : site.index("obstacles")]
    (tmp_path / "site.toml").write_text(
        f'format = 1\nsite = "s"\n[[zones]]\nid = "z"\n{calibration}'
    )
    (tmp_path / "own.toml").write_text(f'site = "site.toml"\n{OWN}')
    (zone,) = load_scenario(tmp_path / "own.toml").zones
    assert zone.floor.area == pytest.approx(8 * 5)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("20 0, 20 5", "20 5, 20 0", ["map.walkable[0]", "Self-intersection"]),
        ("0 5, 0 0))", "0 5", ["map.walkable[0]", "WKT"]),
        ("radius_m = 1", "radius_m = 4", ["entrances[0]", "no way", "out"]),
        ("radius_m", "radius", ["map.obstacles[0]", "radius_m"]),
        (
            "[[19, 0], [20, 0], [20, 5], [19, 5]]",
            "[[29, 0], [30, 0], [30, 5]]",
            ["places[0].shape", "out"],
        ),
        ('via = ["out"]', 'via = ["oot"]', ["routes[0].via", "did you mean out"]),
        ("[20, 2.5]", "[20, -2]", ["entrances[0].demand", "0 to 1000"]),
        ("demand = [[0, 1.5], [20, 2.5]]", "people = 500", ["entrances[0].people", "do not fit"]),
        ("demand = [[0, 1.5], [20, 2.5]]", 'timetable = "no.csv"', ["timetable", "no such file"]),
        ("20 0, 20 5", "2e6 0, 2e6 5", ["map", "in metres"]),
        ("stop_s = 0", "stop = 0", ["places[0].stop", "did you mean stop_s"]),
    ],
)
def test_errors_name_the_shape_at_fault(crowdlight_sim, tmp_path, old, new, words):
    (tmp_path / "own.toml").write_text(OWN.replace(old, new))
    ran = crowdlight_sim("run", tmp_path / "own.toml", "--out", tmp_path)
    assert (ran.code, [word in ran.err.splitlines()[-1] for word in words]) == (
        2,
        [True] * len(words),
    )


VALUES = [
    "-1",
    "1e400",
    "nan",
    '""',
    "[]",
    "[[]]",
    "{}",
    "true",
    '["POLYGON EMPTY"]',
    "[[0, 0], [1, 1]]",
]


@given(st.integers(0, 13), st.sampled_from(VALUES))
def test_any_value_gives_a_scenario_or_a_clear_error(tmp_path_factory, number, value):
    lines = [line for line in OWN.splitlines() if line]
    index = [n for n, line in enumerate(lines) if " = " in line][number]
    lines[index] = f"{lines[index].split(' = ')[0]} = {value}"
    path = tmp_path_factory.getbasetemp() / "scenario.toml"
    path.write_text("\n".join(lines))
    try:
        outcome = load_scenario(path).file.scenario
    except CrowdlightError as error:
        outcome = str(error)
    assert outcome == "own" or outcome.startswith(f"{path}: ")

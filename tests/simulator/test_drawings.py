"""Maps from the files that planners have."""

import json
import math

import ezdxf
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from edge.errors import CrowdlightError
from simulator.crowd.world import World
from simulator.scenario.areas import enclosed
from simulator.scenario.scenario import load_scenario
from tests.simulator.maps import PLANS, corners, plan_scenario, run, written

LANE, WAY_IN, WAY_OUT = corners(0, 0, 40, 5), corners(0, 0, 3, 5), corners(38, 0, 40, 5)


def loaded(folder, walkable, way_in=WAY_IN, way_out=WAY_OUT, **keys):
    return load_scenario(written(folder, walkable, way_in, way_out, **keys))


def served(scenario, seconds=50):
    return (run(World(scenario, 0), seconds).people["status"] == 2).sum()


@pytest.mark.parametrize("name", PLANS)
def test_real_plans_load_and_people_walk_through_them(data, tmp_path, name):
    scenario = load_scenario(plan_scenario(data, tmp_path, name))
    assert scenario.floor.area == pytest.approx(PLANS[name][0], rel=0.01)
    assert served(scenario, scenario.file.seconds) > 20


@pytest.mark.parametrize(
    "text",
    [
        "GEOMETRYCOLLECTION (POINT (1 1), GEOMETRYCOLLECTION (POLYGON ((0 0,40 0,40 5,0 5,0 0))))",
        "SRID=32637;polygon z ((0 0 1, 40 0 1, 40 5 1, 0 5 1, 0 0 1))",
        'WKT,id\r\n"POLYGON((0 0,30 0,30 5,0 5,0 0))",1\r\n"POLYGON((20 0,40 0,40 5,20 5,20 0))",2',
        "MULTILINESTRING ((0 0, 40 0, 40 5), (0 0, 0 5, 40 5))",
    ],
)
def test_wkt_files(tmp_path, text):
    (tmp_path / "lane.wkt").write_text(text, "utf-16")
    assert loaded(tmp_path, "lane.wkt").floor.equals(shapely.Polygon(LANE))


def test_a_collection_can_be_typed(tmp_path):
    halves = shapely.GeometryCollection([shapely.box(0, 0, 25, 5), shapely.box(20, 0, 40, 5)])
    assert loaded(tmp_path, [halves.wkt]).floor.area == 200


def at_mina(points):
    """A degree there is 103,680 m eastwards and 110,723 m northwards."""
    return (np.array(points) / (103_680, 110_723) + (39.8728, 21.4214)).tolist()


def in_mercator(points):
    east, north = np.radians(at_mina(points)).T
    return (6_378_137 * np.column_stack([east, np.arcsinh(np.tan(north))])).tolist()


def moved(x, y):
    return lambda points: np.add(points, (x, y)).tolist()


def geojson(path, features, **keys):
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "Polygon", "coordinates": [[*ring, ring[0]]]},
        }
        for ring, properties in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **keys}))


@pytest.mark.parametrize(
    ("placed", "crs"),
    [
        (at_mina, None),
        (in_mercator, "urn:ogc:def:crs:EPSG::3857"),
        (moved(590_400, 2_369_000), "EPSG:32637"),
        (moved(32_590_400, 5_369_000), None),
    ],
)
def test_all_shapes_in_a_maps_coordinates_land_in_one_frame(tmp_path, placed, crs):
    features = [
        (placed(LANE), {"name": "lane"}),
        (placed(corners(10, 1, 12, 2)), {"kind": "obstacle"}),
        (placed(corners(38, -1, 40, 6)), {"name": "Exit"}),
    ]
    geojson(tmp_path / "lane.geojson", features, crs=crs and {"properties": {"name": crs}})
    (tmp_path / "site.toml").write_text(
        'format = 1\nsite = "s"\n[[zones]]\nid = "z"\ncamera = { source = 0, area_m2 = 50 }\n'
        "lights = [{ red = 17, yellow = 27, green = 22 }]"
    )
    zone = {"outline": placed(corners(20, 0, 30, 5)), "stop_lines": [placed([[20, 0], [20, 5]])]}
    scenario = loaded(
        tmp_path,
        ["lane.geojson"],
        placed(WAY_IN),
        {"file": "lane.geojson", "layer": "exit"},
        map={"obstacles": [{"centre": placed([[15, 3]])[0], "radius_m": 0.5}]},
        site="site.toml",
        zones=[{"id": "z", **zone}],
    )
    origin = np.tile(scenario.floor.bounds[:2], 2)
    assert scenario.floor.area == pytest.approx(200 - 2 - 0.75, abs=0.2)
    assert scenario.zones[0].outline.bounds - origin == pytest.approx([20, 0, 30, 5], abs=0.02)
    assert scenario.heads[0].line - origin == pytest.approx([20, 0, 20, 5], abs=0.02)
    assert served(scenario) > 20


def test_latitude_first_is_named(tmp_path):
    geojson(tmp_path / "lane.geojson", [(at_mina(LANE), None)])
    swapped = [np.fliplr(at_mina(shape)).tolist() for shape in (WAY_IN, WAY_OUT)]
    with pytest.raises(CrowdlightError, match="longitude first"):
        loaded(tmp_path, "lane.geojson", *swapped)


def cad_lane(path, scale, insunits):
    """A lane of loose lines with a round end, a bay, three pillars from a block, and a fence."""
    document = ezdxf.new(units=insunits)
    space, floor = document.modelspace(), {"layer": "Walkable"}
    space.add_line((0, 0), (40 * scale, 0), floor)
    space.add_arc((40 * scale, 2.5 * scale), 2.5 * scale, -90, 90, dxfattribs=floor)
    top = [(39.98, 5, 0), (30, 5, 1), (26, 5, 0), (0, 5, 0), (0, -0.1, 0)]
    space.add_lwpolyline([(x * scale, y * scale, b) for x, y, b in top], "xyb", dxfattribs=floor)
    document.blocks.new("pillar").add_circle((0, 0), 0.25 * scale)
    keys = {"layer": "A-COLUMNS", "xscale": -2, "yscale": 2}
    space.add_blockref("pillar", (10 * scale, 2 * scale), keys).grid((1, 3), (1, 4 * scale))
    space.add_line((25 * scale, 0), (25 * scale, 2 * scale), {"layer": "obstacles"})
    document.layers.add("old obstacles").off()
    space.add_circle((5 * scale, 2 * scale), scale, {"layer": "old obstacles"})
    space.add_lwpolyline(corners(-99, -99, 99, 99), close=True, dxfattribs={"layer": "frame"})
    space.add_text("north gate", dxfattribs=floor)
    document.saveas(path)
    return 200 + math.pi * (2.5**2 / 2 + 2**2 / 2 - 3 * 0.5**2) - 0.2


@pytest.mark.parametrize(
    ("scale", "insunits", "keys"),
    [(1, 6, {}), (1000, 4, {}), (1 / 0.3048, 2, {}), (100, 0, {"units": "cm"})],
)
@pytest.mark.parametrize("in_metres", [True, False])
def test_dxf(tmp_path, scale, insunits, keys, in_metres):
    area_m2 = cad_lane(tmp_path / "lane.DXF", scale, insunits)
    ends = [np.multiply(one, 1 if in_metres else scale).tolist() for one in (WAY_IN, WAY_OUT)]
    scenario = loaded(tmp_path, "lane.DXF", *ends, map=keys)
    assert scenario.floor.area == pytest.approx(area_m2, abs=0.3)
    assert len(scenario.floor.interiors) == 3
    assert scenario.file.places[0].shape.bounds == pytest.approx((38, 0, 40, 5))


def test_a_hatch_over_its_outline_is_no_hole_and_a_ring_within_is_one(tmp_path):
    document = ezdxf.new()
    space = document.modelspace()
    space.add_lwpolyline(LANE, close=True)
    space.add_hatch().paths.add_polyline_path(LANE)
    space.add_polyline2d(corners(10, 1, 12, 2), close=True)
    document.saveas(tmp_path / "lane.dxf", fmt="bin")
    assert loaded(tmp_path, "lane.dxf").floor.area == pytest.approx(198)


@given(st.integers(3, 12), st.integers(0, 999))
def test_loose_lines_in_any_order_that_nearly_meet_enclose_their_ground(sides, seed):
    rng, turns = np.random.default_rng(seed), np.linspace(0, math.tau, sides + 1)
    ring = 10 * np.column_stack([np.cos(turns), np.sin(turns)])
    edges = np.stack([ring[:-1], ring[1:]], axis=1) + rng.uniform(-0.015, 0.015, (sides, 2, 2))
    lines = [shapely.LineString(edge[:: rng.choice([1, -1])]) for edge in rng.permutation(edges)]
    ground, loose = enclosed(lines)
    assert (ground.area, loose) == (pytest.approx(shapely.Polygon(ring).area, rel=0.01), [])


def odd_dxf(kind, path):
    document = ezdxf.new(units=4 if kind == "mm" else 6)
    space = document.modelspace()
    space.add_lwpolyline(LANE, close=kind != "gap")
    space.add_circle((10, 2), 1, {"layer": "trees" if kind == "layers" else "0"})
    if kind in ("loop", "many"):
        document.blocks.new("b").add_blockref("b" if kind == "loop" else "c", (0, 0))
        document.blocks.new("c")
        space.add_blockref("b", (0, 0)).grid((30_000, 30_000), (1, 1))
    document.saveas(path)
    if kind == "cut":
        path.write_bytes(path.read_bytes()[:-900])


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("gap", "not closed; mend the gap at"),
        ("layers", "has the layers 0, trees"),
        ("mm", "if it is in mm"),
        ("loop", "nested"),
        ("many", "over 500 entities"),
        ("cut", "cut short"),
    ],
)
def test_a_drawing_in_doubt_is_refused_with_the_cause(tmp_path, monkeypatch, kind, words):
    monkeypatch.setattr("simulator.scenario.dxf.MOST_ENTITIES", 500)
    odd_dxf(kind, tmp_path / "lane.dxf")
    with pytest.raises(CrowdlightError, match=rf"map.walkable\[0\]: lane.dxf .*{words}"):
        loaded(tmp_path, "lane.dxf")


@pytest.mark.parametrize(
    "text",
    [
        "[" * 100_000,
        "GEOMETRYCOLLECTION (" * 5000,
        "POLYGON ((0 0, nan 0, 1 1, 0 0))",
        "POLYGON EMPTY",
        "[1]",
        '{"type": "Feature"}',
        '{"type": "Polygon", "coordinates": [[1, 2]]}',
        '{"type": "FeatureCollection", "features": []}',
        "a letter",
    ],
    ids=lambda text: text[:20],
)
def test_other_files_get_a_clear_error(tmp_path, text):
    (tmp_path / "lane.json").write_text(text)
    with pytest.raises(CrowdlightError, match=r"map.walkable\[0\]: lane.json "):
        loaded(tmp_path, "lane.json")


def drawn(folder, *things, units=6):
    """A DXF of the lane, with more polylines: each is its layer, its corners, and if it closes."""
    document, scale = ezdxf.new(units=units), 1000 if units == 4 else 1
    for layer, points, close in (("floor", LANE, True), *things):
        keys = {"layer": layer}
        document.modelspace().add_lwpolyline(
            np.multiply(points, scale), close=close, dxfattribs=keys
        )
    document.saveas(folder / "lane.dxf")
    return document


@pytest.mark.parametrize(
    ("walls", "area_m2"),
    [
        ([LANE], 39.9 * 4.9 - 2.1 * 1.1),
        ([LANE, corners(-0.3, -0.3, 40.3, 5.3)], 198),
        ([LANE, corners(0.3, 0.3, 39.7, 4.7)], 39.4 * 4.4 - 2),
    ],
)
def test_a_wall_around_the_floor_leaves_its_pillars_solid(tmp_path, walls, area_m2):
    drawn(tmp_path, ("columns", corners(10, 1, 12, 2), True), *(("walls", w, True) for w in walls))
    scenario = loaded(tmp_path, "lane.dxf")
    assert scenario.floor.area == pytest.approx(area_m2, abs=0.1) and not scenario.file.notes


def test_lines_that_end_on_the_floors_edge_add_a_bay(tmp_path):
    drawn(tmp_path, ("floor", [[10, 5.02], [10, 8], [14, 8], [14, 4.99]], False))
    floor = loaded(tmp_path, "lane.dxf").floor
    assert floor.area == pytest.approx(212, abs=0.1) and floor.geom_type == "Polygon"


def test_what_cad_does_not_show_is_no_obstacle(tmp_path):
    document = drawn(tmp_path)
    document.layers.add("last year").freeze()
    document.blocks.new("stall").add_circle((0, 0), 1, {"layer": "obstacles"})
    document.blocks.new("states").add_circle((0, 0), 1, {"invisible": 1})
    document.modelspace().add_blockref("stall", (10, 2), {"layer": "last year"})
    document.modelspace().add_blockref("states", (20, 2), {"layer": "obstacles"})
    document.save()
    assert loaded(tmp_path, "lane.dxf").floor.area == 200


def test_nothing_drawn_is_left_out_in_silence(tmp_path, crowdlight_sim):
    kiosk, arm = corners(10, 1, 12, 2), [[20, 5], [20, 9], [23, 9], [23, 6]]
    document = drawn(tmp_path, ("kiosks", kiosk, True), ("floor", arm, False), units=4)
    document.modelspace().add_3dface([(0, 0), (1, 0), (1, 1)], {"layer": "obstacles"})
    document.save()
    path = written(tmp_path, "lane.dxf", WAY_IN, WAY_OUT)
    said = crowdlight_sim("run", path, "--out", tmp_path, "--seconds", 1).err
    for words in ("in mm, the map is 40 x 5 m", "1 shape(s) on kiosks", "(11, 2) m", "3DFACE on"):
        assert words in said
    assert "1 line(s) of the floor" in said
    listed = {"obstacles": [{"file": "lane.dxf", "layer": "kiosks"}]}
    said = " ".join(loaded(tmp_path, "lane.dxf", map=listed).file.notes)
    assert "kiosks" not in said


@pytest.mark.parametrize(
    "properties", [{"obstacle": "Yes"}, {"is_obstacle": 1}, {"Walkable": 0}, {"building": "yes"}]
)
def test_a_feature_on_the_floor_is_solid_or_noted(tmp_path, properties):
    features = [(at_mina(LANE), {"floor": 1}), (at_mina(corners(10, 1, 12, 2)), properties)]
    geojson(tmp_path / "lane.geojson", features)
    scenario, is_solid = loaded(tmp_path, "lane.geojson"), "building" not in properties
    assert scenario.floor.area == pytest.approx(200 - 2 * is_solid, abs=0.2)
    assert any("on building" in note for note in scenario.file.notes) != is_solid


@pytest.mark.parametrize("ends_scale", [1, 1000])
def test_each_typed_shape_is_in_the_units_that_put_it_on_the_map(tmp_path, ends_scale):
    drawn(tmp_path, units=4)
    ends = [np.multiply(one, ends_scale).tolist() for one in (WAY_IN, WAY_OUT)]
    obstacles = [{"centre": [20, 2], "radius_m": 1}, corners(10_000, 1000, 12_000, 2000)]
    floor = loaded(tmp_path, "lane.dxf", *ends, map={"obstacles": obstacles}).floor
    holes = sorted(shapely.Polygon(ring).centroid.coords[0] for ring in floor.interiors)
    assert np.allclose(holes, [(11, 1.5), (20, 2)])


def test_an_obstacle_or_a_barricade_off_the_map_is_noted(tmp_path):
    barricades = [{"line": [[x, 0], [x, 5]], "closed_s": [[0, 9]]} for x in (20, 200)]
    keys = {"map": {"obstacles": [corners(1, 10, 2, 12)]}, "barricades": barricades}
    notes = loaded(tmp_path, [LANE], **keys).file.notes
    assert [note.split()[0] for note in notes] == ["map.obstacles[0]", "barricades[1]"]

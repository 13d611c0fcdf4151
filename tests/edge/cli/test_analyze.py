from itertools import groupby

import cv2
import numpy as np
import pytest

from edge import terminal
from edge.files.pictures import read_picture, save_picture
from edge.files.video import Video, video_writer
from edge.sensing.model import SHIPPED
from tests.scenes import Scene


@pytest.fixture
def photo(tmp_path):
    save_picture(tmp_path / "[bold] زحام 1.jpg", Scene().at(3.5))
    return tmp_path / "[bold] زحام 1.jpg"


def test_a_photo_gives_a_table_json_and_a_drawing(crowdlight, photo, tmp_path):
    table = crowdlight("analyze", photo, "--area", 74, "--out", tmp_path / "drawn.png")
    assert (table.code, photo.name in table.out, "crowded" in table.out) == (0, True, True)
    assert read_picture(tmp_path / "drawn.png").shape == read_picture(photo).shape
    (line,) = crowdlight("analyze", photo, "--area", 74, "--json").lines
    assert (line["source"], line["state"]) == (str(photo), "crowded")
    assert line["density"] == pytest.approx(line["count"] / 74, abs=0.01)


def test_a_narrow_terminal_loses_lesser_columns_and_breaks_no_figure(capsys, monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    figures = [f">figure {n}" for n in range(12)]
    row = ["semi-crowded", *(1000.25 + n for n in range(12)), "no reference picture " * 3]
    terminal.table(None, ["state", *figures, "reason"], [row], spare=figures[:1:-1])
    shown, _, note = capsys.readouterr().out.partition("A wider terminal")
    assert all(word in shown for word in ("semi-crowded", "1000.25", "1001.25", "reference"))
    assert "1011.25" not in shown and "figure 11" in note


def test_each_photo_is_judged_alone_and_a_bad_one_does_not_stop_the_rest(crowdlight, photo):
    photo.with_name("a.jpg").write_bytes(photo.read_bytes()[:3000])
    save_picture(photo.with_name("b.png"), Scene().at(0.2))
    ran = crowdlight("analyze", photo.parent, "--area", 74, "--json")
    assert [line["state"] for line in ran.lines] == ["crowded", "normal"]
    assert ran.refused("a.jpg", "truncated")


def test_a_phones_photos_are_not_skipped_in_silence(crowdlight, photo):
    photo.with_name("IMG_1.HEIC").write_bytes(b"\0\0\0\x18ftypheic")
    ran = crowdlight("analyze", photo.parent, "--area", 74, "--json")
    assert (ran.code, len(ran.lines)) == (0, 1) and "IMG_1.HEIC" in ran.err


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("gone.jpg", None, "no such file"),
        ("empty.png", b"", "empty"),
        ("words.jpg", b"hello", "not an image"),
        ("words.mp4", b"hello", "not a video"),
        ("two\nlines.jpg", None, "two\\nlines"),
    ],
)
def test_bad_files(crowdlight, tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    assert crowdlight("analyze", tmp_path / name, "--area", 74).refused(cause)


def test_bad_options(crowdlight, photo, tmp_path):
    (tmp_path / "cut.onnx").write_bytes(SHIPPED.read_bytes()[:100_000])
    assert crowdlight("analyze", photo, "--area", 9, "--model", tmp_path / "cut.onnx").refused(
        "ONNX"
    )
    assert crowdlight("analyze", photo).refused("--area")
    assert crowdlight("analyze", photo, "--area", "nan").refused("--area")
    assert crowdlight("analyze", photo, "--area", 9, "--out", photo).refused("overwrite")


def test_a_video_gives_speeds_and_a_drawn_copy(crowdlight, tmp_path):
    scene = Scene(tilt_deg=90, height_m=30)
    position = scene.crowd(1.0)
    with video_writer(tmp_path / "walk.mp4", 5) as add:
        for frame in range(4):
            add(scene.picture(position + np.array([0.1 * frame, 0])))
    ran = crowdlight("analyze", tmp_path / "walk.mp4", "--area", 100, "--json", "--out", tmp_path)
    assert [line["speed"] for line in ran.lines] == [None, *[pytest.approx(0.5, abs=0.12)] * 3]
    assert len(list(Video(tmp_path / "walk.annotated.mp4"))) == 4


def test_the_real_entrance_eases_to_normal(crowdlight, data):
    video = data / "juelich/entrance-overhead.mp4"
    states = [one["state"] for one in crowdlight("analyze", video, "--area", 14, "--json").lines]
    phases = [state for state, _ in groupby(states)]
    assert phases[-3:] == ["crowded", "semi-crowded", "normal"]
    assert "normal" not in phases[:-1] and "unknown" not in phases


def test_calibrate_draws_the_grid_and_reports_the_fit(crowdlight, tmp_path):
    scene, site = Scene(), tmp_path / "site.toml"
    keys = "\n".join(f"{key} = {np.array(value).tolist()}" for key, value in scene.keys.items())
    site.write_text(
        f'format = 1\nsite = "s"\n[[zones]]\nid = "z"\n[zones.camera]\nsource = 0\n{keys}'
    )
    save_picture(frame := tmp_path / "frame.png", scene.at(0))
    ran = crowdlight("calibrate", site, "--frame", frame, "--out", tmp_path / "grid.png")
    assert "74.0 m2" in ran.out and "fit error: 0.00 m" in ran.out
    x, y = scene.camera.project(np.array([3.0, 4.0, 0.0]))[0].astype(int)
    crossing = read_picture(tmp_path / "grid.png")[y - 1 : y + 2, x - 1 : x + 2]
    assert cv2.inRange(crossing, (230, 200, 0), (255, 255, 110)).any()
    (line,) = crowdlight("analyze", frame, "--site", site, "--zone", "z", "--json").lines
    assert line["peak_density"] < 0.3


def test_a_reference_gives_the_floor_seen_and_draws_what_hides_it(crowdlight, tmp_path):
    scene, files = Scene(), [tmp_path / name for name in ("empty.png", "now.png", "out.png")]
    picture = scene.at(0.2)
    picture[:, :270] = 90
    save_picture(files[0], scene.at(0))
    save_picture(files[1], picture)
    options = "--area", 150, "--reference", files[0], "--out", files[2], "--json"
    (line,) = crowdlight("analyze", files[1], *options).lines
    assert (line["state"], line["floor_seen"]) == ("unknown", pytest.approx(0.48, abs=0.05))
    blue, green, red = read_picture(files[2])[200, 100]
    assert min(blue, red) > 150 > green
    assert crowdlight("analyze", files[1], "--area", 9, "--reference", "gone.png").refused("gone")

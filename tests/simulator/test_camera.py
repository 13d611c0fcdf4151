from dataclasses import replace

import numpy as np
import pytest

from simulator.camera import raster
from simulator.camera.figures import capsules
from simulator.camera.pilgrims import Customs, as_pilgrims
from simulator.camera.scenery import Floor, backdrop
from tests.scenes import Scene


@pytest.mark.parametrize(
    ("customs", "head_m"),
    [(Customs(veils=1), 1.6), (Customs(bowed=1), 1.27), (Customs(seated=1), 0.87)],
)
def test_a_head_is_labelled_where_its_owner_holds_it(customs, head_m):
    scene = Scene()
    figures = scene.figures(scene.crowd(2))
    pilgrims = replace(figures, looks=as_pilgrims(scene.rng, figures.looks, customs))
    assert pilgrims.heads()[:, 2].mean() == pytest.approx(head_m, abs=0.08)
    assert len(scene.view.head_points(pilgrims)) == len(figures.position)
    assert np.abs(scene.view.render(pilgrims) - scene.view.render(figures).astype(int)).mean() > 4


def test_a_photo_is_laid_as_the_floor():
    scene, photo = Scene(), np.full((32, 32, 3), (20, 90, 200), np.uint8)
    floor = backdrop(scene.rng, scene.camera, Floor(photo=photo), []).picture
    assert np.allclose(floor, (20, 90, 200), atol=1)


def painted_plainly(picture, depth, parts):
    """Each capsule in turn over every pixel, with nothing spared."""
    y, x = np.indices(depth.shape) + 0.5
    for ax, ay, bx, by, radius, squash, far, *colour, fade, folds, weave, opacity in parts:
        px, py, ux, uy = x - ax, (y - ay) / squash, bx - ax, (by - ay) / squash
        t = ((px * ux + py * uy) / (ux**2 + uy**2 + 1e-6)).clip(0, 1)
        dx, dy = (px - t * ux) / radius, (py - t * uy) / radius
        cover = (radius + 0.5 - radius * np.hypot(dx, dy)).clip(0, 1) * opacity * (depth >= far)
        rows, columns = (py / radius * 3 + 640).astype(int), (px / radius * 5 + 640).astype(int)
        fold = raster.CLOTH[(rows + int(weave)) % 64, (columns + int(weave) // 64) % 64]
        light = 0.62 + 0.36 * np.sqrt((1 - dx**2 - dy**2).clip(0)) - 0.12 * dy - 0.05 * dx
        light *= (1 + folds * fold) * (1 - fade * t)
        picture += cover[..., None] * (light[..., None] * colour - picture)
    return picture


def test_sparing_what_is_hidden_changes_no_pixel():
    rng = np.random.default_rng(0)
    parts = rng.uniform(0, 1, (200, raster.COLUMNS))
    parts *= [60, 50, 60, 50, 5, 1, 10, 255, 255, 255, 0.3, 0.1, 4096, 3]
    parts[:, :4] -= 10
    parts[:, [raster.RADIUS, raster.SQUASH]] += 0.3
    parts[:, raster.OPACITY] = parts[:, raster.OPACITY].clip(max=1)
    picture, depth = np.full((30, 40, 3), 100, np.float32), rng.uniform(5, 15, (30, 40))
    plainly = painted_plainly(picture.astype(float), depth, parts)
    raster.paint(picture, depth, parts, raster.CLOTH)
    assert plainly.std() > 20 and np.mean(np.abs(picture - plainly) > 0.1) < 0.002


def test_a_head_is_drawn_where_the_pinhole_puts_it():
    scene = Scene()
    one = scene.figures(scene.crowd(1)).of([0])
    pixel = scene.camera.project(one.point((0.015, 0, 0.93)))[0]
    assert np.abs(capsules(one, scene.camera)[:, :2] - pixel).sum(axis=1).min() < 1e-9

"""Ways to spoil a picture, each from mild to total. Written apart from the training's own."""

import cv2
import numpy as np


def _bytes(light):
    return np.clip(light, 0, 255).round().astype(np.uint8)


def noisy(picture, spread, rng):
    return _bytes(picture + spread * rng.standard_normal(picture.shape, np.float32))


def _darkness(picture, gain, rng):
    return noisy(picture * np.float32(gain), 1.5 * rng.integers(2), rng)


def _blur(picture, sigma, rng):
    small = 1 if sigma < 10 else 4  # for speed alone
    shrunk = cv2.resize(picture, None, fx=1 / small, fy=1 / small, interpolation=cv2.INTER_AREA)
    blurred = cv2.resize(cv2.GaussianBlur(shrunk, (0, 0), sigma / small), picture.shape[1::-1])
    return noisy(blurred, 2.0 * rng.integers(2), rng)


def _haze(picture, clear, rng):
    veil = np.float32(rng.uniform(150, 230) * (1 - clear))
    return noisy(picture * np.float32(clear) + veil, 2.0 * rng.integers(2), rng)


def _glare(picture, strength, rng):
    """Either over-exposure, or the sun somewhere in the upper half."""
    if rng.random() < 0.5:
        return _bytes(picture * np.float32(1 + strength) + 30 * strength)
    height, width = picture.shape[:2]
    rows, columns = np.ogrid[:height, :width]
    squared = (rows - rng.uniform(0, height / 2)) ** 2 + (columns - rng.uniform(0, width)) ** 2
    return _bytes(picture + 130 * strength * np.exp(-squared / (0.4 * width) ** 2)[..., None])


def _jpeg(picture, quality, rng):
    return cv2.imdecode(cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, quality])[1], 1)


def _cover(picture, share, rng):
    """From any side: something black, something of any colour, or a smear."""
    turns, kind = rng.integers(4), rng.integers(3)
    turned = np.rot90(picture, turns).copy()
    covered = turned[: round(share * len(turned))]
    if kind == 2:
        covered[:] = _blur(covered, 40, rng)
    else:
        covered[:] = noisy(np.ones(covered.shape) * rng.uniform(0, (12, 220)[kind], 3), 2, rng)
    return np.ascontiguousarray(np.rot90(turned, -turns))


def _dust(picture, clear, rng):
    ochre = np.float32([70, 150, 200]) * rng.uniform(0.8, 1.15, 3).astype("f4")
    return noisy(picture * np.float32(clear) + ochre * np.float32(1 - clear), 1.5, rng)


def _sodium(picture, purity, rng):
    orange = (picture @ np.float32([0.05, 0.5, 0.45]))[..., None] * np.float32([0.08, 0.55, 1])
    return noisy(0.8 * (purity * orange + np.float32(1 - purity) * picture), 2, rng)


def _led(picture, least, rng):
    """Coloured light, in which the weakest channel keeps only this much."""
    return noisy(picture * rng.permutation(np.float32([1, rng.uniform(least, 1), least])), 2, rng)


def _infrared(picture, corners, rng):
    """Grey, with dyes and leaves made pale, and lit from the camera so that the corners are dim."""
    grey = 0.6 * picture.max(axis=2) + np.float32(0.4) * picture[..., 2]
    down, across = (np.linspace(-1, 1, side, dtype="f4") ** 2 for side in grey.shape)
    beam = np.float32(corners) ** ((down[:, None] + across) / 2)
    return cv2.cvtColor(noisy(255 * (grey / 255) ** 0.8 * beam, 4, rng), cv2.COLOR_GRAY2BGR)


def _pixelated(picture, block_px):
    height, width = picture.shape[:2]
    blocks = max(1, width // block_px), max(1, height // block_px)
    small = cv2.resize(picture, blocks, interpolation=cv2.INTER_AREA)
    return cv2.resize(small, (width, height), interpolation=cv2.INTER_NEAREST)


def _mosaic(picture, block_px, rng):
    """A privacy mask or a starved decoder, over the far half or more."""
    rows = round(rng.choice([0.5, 0.7, 1.0]) * len(picture))
    spoiled = np.vstack([_pixelated(picture, block_px)[:rows], picture[rows:]])
    return noisy(spoiled, 2.0 * rng.integers(2), rng)


def _plain(picture, rng):
    return np.ones(picture.shape, "f4") * rng.uniform(10, 240, 3).astype("f4")


def _floor_coloured(picture, rng):
    return np.ones(picture.shape, "f4") * np.median(picture[::8, ::8], axis=(0, 1)).astype("f4")


def _across(picture, angle_rad):
    rows, columns = np.indices(picture.shape[:2], "f4")
    return (columns * np.float32(np.cos(angle_rad)) + rows * np.float32(np.sin(angle_rad))) / len(
        picture
    )


def _awning(picture, rng):
    angle_rad = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)])
    stripes = _across(picture, angle_rad) / rng.uniform(0.04, 0.2) % 1 < 0.5
    return cv2.blur(rng.uniform(20, 240, (2, 3)).astype("f4")[stripes.astype(int)], (2, 2))


def _parasols(picture, rng):
    roof, radius = _plain(picture, rng), rng.uniform(0.04, 0.12) * len(picture)
    for x, y in rng.random((round(roof.size / 3 / radius**2), 2)) * picture.shape[1::-1]:
        colours = rng.uniform(20, 245, 3) * np.array([[1], [rng.uniform(0.6, 1)]])
        for panel in range(8):
            axes, colour = (round(radius), round(0.8 * radius)), colours[panel % 2].tolist()
            cv2.ellipse(roof, (int(x), int(y)), axes, 0, 45 * panel, 45 * panel + 45, colour, -1)
    return cv2.blur(roof, (2, 2))


def _smear(picture, rng):
    return _blur(picture, len(picture) / 20, rng)


def _privacy_mask(picture, rng):
    return _pixelated(picture, round(rng.uniform(0.025, 0.08) * len(picture)))


def _tarpaulin(picture, rng):
    """Cloth with folds."""
    folds = rng.standard_normal((rng.integers(6, 30), rng.integers(6, 30)), "f4")
    folds = cv2.resize(folds, picture.shape[1::-1], interpolation=cv2.INTER_CUBIC)
    return _plain(picture, rng) * (1 - 0.25 * np.abs(folds))[..., None]


COVERS = {
    "plain": _plain,
    "floor-coloured": _floor_coloured,
    "awning": _awning,
    "parasols": _parasols,
    "smear": _smear,
    "mosaic": _privacy_mask,
    "tarpaulin": _tarpaulin,
}
"""Each makes a whole picture of something that is neither floor nor people."""


def covered(picture, cover, where, rng):
    return np.where(where[..., None], noisy(cover, 2, rng), picture)


def half_of(zone, rng):
    """Half of the `zone` pixels: to one side of a line, or in patches."""
    if rng.random() < 0.7:
        order = _across(zone, rng.integers(8) * np.pi / 4)
    else:
        patches = rng.standard_normal((5, 7), "f4")
        order = cv2.resize(patches, zone.shape[::-1], interpolation=cv2.INTER_CUBIC)
    return order <= np.median(order[zone])


def _far_cover(picture, share, rng):
    where = np.indices(picture.shape[:2])[0] < share * len(picture)
    return covered(picture, COVERS[rng.choice(list(COVERS))](picture, rng), where, rng)


def shadowed(picture, rng):
    """Hard shadows over half of the picture: of railings, of a building, or of trees."""
    kind, across = rng.integers(3), _across(picture, rng.uniform(0, np.pi))
    if kind == 0:
        shade = across / rng.uniform(0.08, 0.35) % 1 < 0.5
    elif kind == 1:
        shade = across < np.median(across)
    else:
        blobs = rng.standard_normal((9, 12), "f4")
        shade = cv2.resize(blobs, picture.shape[1::-1], interpolation=cv2.INTER_CUBIC) > 0
    skylight = np.float32(rng.uniform(0.35, 0.6) * rng.uniform(1, 1.12) ** np.array([1, 0, -1]))
    shade = cv2.blur(shade.astype("f4"), (3, 3))[..., None]
    return noisy(picture * (1 - shade * (1 - skylight)), 1.5, rng)


def dusk(picture, rng):
    return noisy(picture * np.float32(rng.uniform(0.2, 0.4) * np.array([1.15, 1, 0.9])), 2, rng)


def swayed(picture, rng):
    """By up to 1 % of the picture's width, and half a degree."""
    height, width = picture.shape[:2]
    move = cv2.getRotationMatrix2D((width / 2, height / 2), rng.uniform(-0.5, 0.5), 1)
    move[:, 2] += rng.uniform(-0.01, 0.01, 2) * width
    return cv2.warpAffine(picture, move, (width, height), borderMode=cv2.BORDER_REFLECT)


def _droplets(picture, share, rng):
    """Water on the lens: each drop shows a wide, blurred view upside down."""
    height, width = picture.shape[:2]
    rows, columns = np.indices((height, width), "f4")
    x, y, wet = columns.copy(), rows.copy(), np.zeros((height, width), "f4")
    while wet[::4, ::4].mean() < share:
        radius, (u, v) = rng.uniform(0.02, 0.09) * height, rng.random(2) * (width, height)
        box = tuple(slice(max(0, int(at - radius)), int(at + radius) + 1) for at in (v, u))
        drop = np.hypot(columns[box] - u, rows[box] - v) < radius
        x[box][drop], y[box][drop] = u - 3 * (columns[box][drop] - u), v - 3 * (rows[box][drop] - v)
        wet[box][drop] = 1
    seen = cv2.remap(picture, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
    wet = cv2.blur(wet, (5, 5))[..., None]
    return noisy(wet * cv2.GaussianBlur(seen, (0, 0), height / 150) + (1 - wet) * picture, 1.5, rng)


def _bands(picture, depth, rng):
    """Flickering lamps under a rolling shutter."""
    turns = np.linspace(0, rng.uniform(3, 20), len(picture), dtype="f4") + rng.random()
    light = 1 - depth * (0.5 + np.sin(2 * np.pi * turns)).clip(0, 1)
    return noisy(picture * light[:, None, None], 1.5, rng)


def _line_jitter(picture, share, rng):
    """An analogue camera that has lost its line sync: runs of lines slip sideways."""
    height, width = picture.shape[:2]
    rows, columns = np.indices((height, width), "f4")
    run = rng.integers(1, 6)
    slips = np.repeat(rng.normal(0, share * width, height), run)[:height, None].astype("f4")
    slipped = cv2.remap(picture, columns + slips, rows, cv2.INTER_LINEAR, None, cv2.BORDER_WRAP)
    return noisy(slipped, 2, rng)


SPOILERS = {
    "darkness": (_darkness, (0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.0)),
    "blur": (_blur, (1, 2, 3, 4.5, 6, 10, 30)),
    "haze": (_haze, (0.6, 0.35, 0.2, 0.1, 0.05, 0.02, 0.0)),
    "glare": (_glare, (0.5, 1, 1.5, 2.5, 4, 8, 30)),
    "noise": (noisy, (10, 20, 35, 50, 80, 130, 400)),
    "JPEG": (_jpeg, (30, 15, 10, 7, 5, 3, 1)),
    "cover": (_cover, (0.15, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0)),
}
CASTS = {
    "dust": (_dust, (0.6, 0.4, 0.25, 0.15)),
    "sodium": (_sodium, (0.7, 0.9, 1.0)),
    "LED": (_led, (0.4, 0.15, 0.03)),
    "infrared": (_infrared, (0.8, 0.4, 0.15)),
}
MASKS = {
    "mosaic": (_mosaic, (6, 10, 16, 24, 40)),
    "far cover": (_far_cover, (0.25, 0.33, 0.4, 0.5, 0.6)),
    "rolling bands": (_bands, (0.3, 0.5, 0.7, 0.85, 1.0)),
}
HELD_OUT = {
    "droplets": (_droplets, (0.15, 0.3, 0.5, 0.7, 0.9)),
    "line jitter": (_line_jitter, (0.001, 0.002, 0.004, 0.008, 0.016)),
}
"""Kept out of all training and tuning. Only the benchmarks' last lines may use them."""
